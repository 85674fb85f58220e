package sqlite

var (
	Connect    = connect
	OpenMirror = openMirror
	Patience   = &patience
)
