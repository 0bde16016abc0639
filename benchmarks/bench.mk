regress:
	true
