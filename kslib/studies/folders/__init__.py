"""A command's `folder`: its `lock`, its `log` with an `observer`, its `views`, and what is `outdated`."""
