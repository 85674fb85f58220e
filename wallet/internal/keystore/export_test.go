package keystore

import "database/sql"

// DB returns the open file.
func (k *Keystore) DB() *sql.DB { return k.db }
