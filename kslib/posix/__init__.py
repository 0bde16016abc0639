"""All that only POSIX offers. No other module uses it, or asks which system this is.

`family` starts processes and ends all that descends from them, `channel` talks and listens to them, and `files`
syncs files and shares them. Every command and every keeper imports this package, so it stays light.
"""

import signal

STOP_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
"""How a batch system, a closed terminal and Ctrl-C ask a process to end."""
