package main

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/xuri/excelize/v2"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"spoq": main})
}

// commands are what scripts have besides testscript's own.
var commands = map[string]func(ts *testscript.TestScript, negated bool, args []string){
	"status": status, "json": jsonField, "label": label, "network": network, "wallet": newWallet, "join": join, "hand": hand,
	"recover": recoverWallet, "workbook": workbook,
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: commands, RequireExplicitExec: true})
}

// status N PROGRAM ARGS... runs a program and wants this exit status.
func status(ts *testscript.TestScript, _ bool, args []string) {
	got := "0"
	if err := ts.Exec(args[1], args[2:]...); err != nil {
		got = strings.TrimPrefix(err.Error(), "exit status ")
	}
	if got != args[0] {
		ts.Fatalf("exit status %s, want %s", got, args[0])
	}
}

// json VARIABLE PATH sets a variable to a field, such as trail.0.kind, of the
// one JSON value on standard output. A last step of "len" counts a list.
func jsonField(ts *testscript.TestScript, _ bool, args []string) {
	var value any
	ts.Check(json.Unmarshal([]byte(ts.ReadFile("stdout")), &value))
	for step := range strings.SplitSeq(args[1], ".") {
		switch v := value.(type) {
		case map[string]any:
			value = v[step]
		case []any:
			if value = len(v); step != "len" {
				i, err := strconv.Atoi(step)
				ts.Check(err)
				value = v[i]
			}
		default:
			value = nil
		}
		if value == nil {
			ts.Fatalf("the output has no %s", args[1])
		}
	}
	ts.Setenv(args[0], fmt.Sprint(value))
}

// label VARIABLE DIR SERIAL sets a variable to a label in DIR/labels.csv.
func label(ts *testscript.TestScript, _ bool, args []string) {
	rows, err := csv.NewReader(strings.NewReader(ts.ReadFile(args[1] + "/labels.csv"))).ReadAll()
	ts.Check(err)
	i := slices.IndexFunc(rows, func(row []string) bool { return row[0] == args[2] })
	if i < 0 {
		ts.Fatalf("no label for %s", args[2])
	}
	ts.Setenv(args[0], rows[i][3])
}

// workbook FILE LIST writes the cells of a list with semicolons to a workbook, and its numbers as numbers.
func workbook(ts *testscript.TestScript, _ bool, args []string) {
	f := excelize.NewFile()
	for i, line := range slices.Collect(strings.Lines(ts.ReadFile(args[1]))) {
		for j, cell := range strings.Split(strings.TrimSpace(line), ";") {
			ts.Check(f.SetCellDefault("Sheet1", fmt.Sprintf("%c%d", 'A'+j, i+1), cell))
		}
	}
	ts.Check(f.SaveAs(ts.MkAbs(args[0])))
}

func spoq(ts *testscript.TestScript, home string, args ...string) {
	ts.Check(ts.Exec("spoq", append([]string{"--home", home}, args...)...))
}

// wallet HOME... makes wallets on the ledger in the folder "net", or at $LEDGER.
func newWallet(ts *testscript.TestScript, _ bool, homes []string) {
	args := []string{"init", "--ledger", "net"}
	if url := ts.Getenv("LEDGER"); url != "" {
		args = []string{"init", "--ledger", url, "--store", "net"}
	}
	if nodes, ok := ts.Value(scriptNodes{}).(*founders); ok && ts.Getenv("NETWORK") == "" {
		args, nodes.early = []string{"init", "--no-ledger"}, append(nodes.early, homes...)
	}
	if id := ts.Getenv("NETWORK"); id != "" {
		args = append(args, "--network", id)
	}
	for _, home := range homes {
		spoq(ts, home, args...)
	}
}

// network FLAGS... founds a network from the wallet "admin", and sets $NETWORK.
// $AT is then its ledger, whichever engine that is.
func network(ts *testscript.TestScript, _ bool, flags []string) {
	defer func() { ts.Setenv("AT", cmp.Or(ts.Getenv("LEDGER"), "net")) }()
	newWallet(ts, false, []string{"admin"})
	if nodes, ok := ts.Value(scriptNodes{}).(*founders); ok {
		nodes.found(ts, flags)
		return
	}
	spoq(ts, "admin", append([]string{"network", "create", "--json"}, flags...)...)
	jsonField(ts, false, []string{"NETWORK", "network"})
}

// join HOME NAME ROLE... makes a wallet that is a member.
func join(ts *testscript.TestScript, _ bool, args []string) {
	newWallet(ts, false, args[:1])
	request := args[0] + ".request"
	spoq(ts, args[0], "member", "request", "--name", args[1], "--role", strings.Join(args[2:], ","), "-o", request)
	spoq(ts, "admin", "member", "admit", request)
}

// hand FROM TO ASSET FLAGS... transfers an asset and accepts it with --json.
func hand(ts *testscript.TestScript, _ bool, args []string) {
	spoq(ts, args[1], "address")
	code := strings.TrimSpace(ts.ReadFile("stdout"))
	spoq(ts, args[0], append([]string{"transfer", args[2], "--to", code, "-o", "hand.tmp"}, args[3:]...)...)
	spoq(ts, args[1], "accept", "hand.tmp", "--json")
	ts.Check(os.Remove(ts.MkAbs("hand.tmp")))
}

// recover HOME gives a wallet with the store "net" a phrase, deletes it, and makes it again.
func recoverWallet(ts *testscript.TestScript, _ bool, args []string) {
	ledger := cmp.Or(ts.Getenv("LEDGER"), "net")
	spoq(ts, args[0], "init", "--update", "--ledger", ledger, "--store", "net")
	spoq(ts, args[0], "wallet", "phrase")
	ts.Check(os.RemoveAll(ts.MkAbs(args[0])))
	ts.Setenv("PHRASE", ts.ReadFile("stdout"))
	ts.Check(ts.Exec("sh", "-c", `echo "$PHRASE" | spoq --home "$0" wallet recover --ledger "$1" --store net`, args[0], ledger))
}
