package main

import (
	"archive/zip"
	"database/sql"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/spoqchain/spoq/internal/exchange/armor"
)

var newFixture = flag.String("fixture", "", "write what this build stores to a new zip `file`")

var released = flag.String("released", "", "the `program` of the first release, for the script that needs it")

// Each zip file in testdata/compat is what a release stored, and the script of
// its name uses it. Neither may change: a new format gets a new pair.
func TestCompatibility(t *testing.T) {
	all := maps.Clone(commands)
	all["chip"], all["unzip"], all["zip"], all["newer"] = simulatedChip, unzipFixture, zipFixture, makeNewer
	folder, err := filepath.Abs("testdata/compat")
	if err != nil {
		t.Fatal(err)
	}
	testscript.Run(t, testscript.Params{Dir: folder, Cmds: all, RequireExplicitExec: true, Condition: hasReleased, Setup: func(env *testscript.Env) error {
		env.Setenv("FIXTURES", folder)
		env.Setenv("RELEASED", *released)
		return nil
	}})
}

func hasReleased(condition string) (bool, error) {
	return condition == "released" && *released != "", nil
}

// unzip FILE unpacks a fixture.
func unzipFixture(ts *testscript.TestScript, _ bool, args []string) {
	archive, err := zip.OpenReader(args[0])
	ts.Check(err)
	defer archive.Close()
	ts.Check(os.CopyFS(ts.MkAbs("."), archive))
}

// zip DIR packs a folder, into the file of the -fixture flag if there is one.
func zipFixture(ts *testscript.TestScript, _ bool, args []string) {
	path := *newFixture
	if path == "" {
		path = ts.MkAbs("../fixture.zip")
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	ts.Check(err)
	archive := zip.NewWriter(file)
	ts.Check(archive.AddFS(os.DirFS(ts.MkAbs(args[0]))))
	ts.Check(archive.Close())
	ts.Check(file.Close())
}

// newer FILE gives a database, a hand-over, a request or a change version 9.
func makeNewer(ts *testscript.TestScript, _ bool, args []string) {
	if strings.HasSuffix(args[0], ".db") {
		db, err := sql.Open("sqlite3", ts.MkAbs(args[0]))
		ts.Check(err)
		defer db.Close()
		_, err = db.Exec(`PRAGMA user_version = 9`)
		ts.Check(err)
		return
	}
	for _, kind := range []armor.Kind{armor.HandOver, armor.Request, armor.Change} {
		if data, err := kind.Decode([]byte(ts.ReadFile(args[0]))); err == nil {
			data[1] = 9
			saveFile(ts, args[0], kind.Encode(data))
		}
	}
}
