// Peer runs each line of its input on a test's database, and prints the error.
// It links both drivers, as a program with its own use for SQLite may.
package main

import (
	"bufio"
	"fmt"
	"log"
	"os"

	_ "github.com/mattn/go-sqlite3"
	_ "github.com/ncruces/go-sqlite3/driver"

	"github.com/spoqchain/spoq/internal/system/sqlite"
)

func main() {
	db, err := sqlite.Format{ID: 7, Migrations: []string{""}}.Open(os.Args[1], false)
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		_, err := db.Exec(lines.Text())
		fmt.Println(err)
	}
}
