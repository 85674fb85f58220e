package wallet_test

import (
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/node/nodefile"
)

// wantValidators compares their names, in capitals for those who are not running.
func wantValidators(t *testing.T, a *actor, want string) {
	t.Helper()
	var got string
	for _, v := range must(a.Validators(ctx)).Validators {
		if !v.Running {
			v.Name = strings.ToUpper(v.Name)
		}
		got += v.Name
	}
	if got != want {
		t.Fatalf("the validators are %s, want %s", got, want)
	}
}

func TestValidatorsChangeByEnoughAdministrators(t *testing.T) {
	chain, admins := onNodes(t, 3, "abcd")
	chain.Learn(validatorKey("e"))
	added, rival := must(admins[0].AddValidator(ctx, cardFile("e"))), must(admins[2].RemoveValidator(ctx, "a"))
	if again := must(admins[0].Approve(ctx, added.File)); added.Applied || again.Applied || again.Signatures != 1 {
		t.Fatalf("got %+v and %+v", added, again)
	}
	summary := must(admins[1].Review(ctx, added.File)).Summary
	key := must(nodefile.ParseCard(cardFile("e"))).Key.String()
	if len(summary) != 2 || summary[0] != "Add the validator e, with the key "+key+"." || !strings.Contains(summary[1], "4 of its 5 validators to run: a, b, c, d, e") {
		t.Errorf("the summary is %q", summary)
	}
	wantValidators(t, admins[1], "abcd")

	for _, a := range admins[1:] {
		if !must(a.Approve(ctx, added.File)).Applied {
			t.Fatal("the change did not take effect")
		}
	}
	wantValidators(t, admins[0], "abcde")
	wantError(t, errOf(admins[1].Approve(ctx, rival.File)), "propose it again")
	must(admins[1].Approve(ctx, must(admins[2].RemoveValidator(ctx, "a")).File))
	wantValidators(t, admins[0], "bcde")
	wantError(t, errOf(admins[1].Approve(ctx, added.File)), "propose it again")

	// A change lapses with the administrators who were to sign it.
	removal := must(admins[0].RemoveValidator(ctx, "b"))
	must(admins[1].Approve(ctx, must(admins[0].SetAdmins(ctx, 1, []entries.PublicKey{must(admins[1].AdminKey())})).File))
	wantError(t, errOf(admins[1].Approve(ctx, removal.File)), "not by the present administrators")
	wantError(t, errOf(admins[0].RemoveValidator(ctx, "b")), "not one of the network's administrators")
	must(admins[1].RemoveValidator(ctx, "b"))
	wantValidators(t, admins[0], "cde")
}

func TestAChangeOfValidatorsThatWasTamperedWithIsNotSigned(t *testing.T) {
	_, admins := onNodes(t, 2, "abcd")
	file := must(admins[0].RemoveValidator(ctx, "a")).File
	for want, edit := range map[string]func(*nodefile.Change){
		"for another network": func(c *nodefile.Change) { c.Network[0]++ },
		"for another chain":   func(c *nodefile.Change) { c.Approved.Roster.Chain[0]++ },
		"exactly one":         func(c *nodefile.Change) { c.Approved.Roster.Validators[0].Name = "z" },
		"lack the approval":   func(c *nodefile.Change) { c.Approved.Approvals[0].Signature[0]++ },
	} {
		change := must(nodefile.ParseChange(file))
		edit(change)
		wantError(t, errOf(admins[1].Review(ctx, change.File())), want)
	}
}

func TestMistakenChangesOfValidatorsAreRefused(t *testing.T) {
	_, admins := onNodes(t, 1, "a")
	a := admins[0].again(true)
	wantError(t, errOf(a.RemoveValidator(ctx, "a")), "the last validator")
	wantError(t, errOf(a.RemoveValidator(ctx, "b")), "no validator has the name")
	wantError(t, errOf(a.AddValidator(ctx, cardFile("a"))), "already a validator")
	wantError(t, errOf(a.AddValidator(ctx, cardFile("A"))), "another validator has the name a")
	wantError(t, errOf(newWorld(t).admin.AddValidator(ctx, cardFile("b"))), "does not run on spoq nodes")
}

func TestAChangeThatMayHaltTheNetworkNeedsForce(t *testing.T) {
	chain, admins := onNodes(t, 2, "abcd", "d")
	first, second := admins[0], admins[1]
	// A node of another network says nothing about this one's.
	namesakes, _ := onNodes(t, 1, "abcd")
	ok(first.attach(chain.Node().URL, namesakes.Node().URL))
	wantValidators(t, first, "abcD")
	wantError(t, errOf(first.RemoveValidator(ctx, "a")), "need 3 validators, with 2 known to run (not d)")
	wantError(t, errOf(first.AddValidator(ctx, cardFile("e"))), "need 4 validators, with 3 known to run (not d, e)")
	must(first.RemoveValidator(ctx, "d"))

	// Each signer decides for itself.
	file := must(first.again(true).AddValidator(ctx, cardFile("e"))).File
	if summary := must(second.Review(ctx, file)).Summary; !strings.HasPrefix(summary[2], "Beware") {
		t.Errorf("the summary is %q", summary)
	}
	wantError(t, errOf(second.Approve(ctx, file)), "add --force")
	chain.Learn(validatorKey("e"))
	must(second.again(true).Approve(ctx, file))
	wantValidators(t, first, "abcDe")
}
