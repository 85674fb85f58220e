package crashes

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/internal/testrig/walletnet"
)

var everyNth = flag.Int("journal-stride", 31, "the distance between the points at which a wallet with a phrase gets a fault")

func journalStride() int {
	if testing.Short() {
		return 61
	}
	return *everyNth
}

// protect gives wallets their phrases, and writes those down.
func (s scene) protect(wallets ...string) {
	for _, name := range wallets {
		s.write(name+".phrase", s.run(name+" wallet phrase").Phrase)
	}
}

func recoverLine(wallet, flags string) string {
	return wallet + " wallet recover --ledger @net " + flags + " < " + wallet + ".phrase"
}

func (s scene) wipe(wallet string) { s.check(os.RemoveAll(filepath.Join(s.dir, wallet))) }

func losing(wallet string) func(scene) {
	return func(s scene) {
		s.wipe(wallet)
		s.run(recoverLine(wallet, ""))
	}
}

// receive wants this many assets, and no trace of a second parcel.
func (s scene) receive(line string, assets int) {
	s.Helper()
	if out := s.run(line); len(out.Received) != assets || len(out.Refused) > 0 {
		s.Fatalf("%s: want %d assets, got %s", line, assets, out.printed)
	}
}

// forward shows that a wallet holds "lot" with the key of its action, by passing it on.
func (s scene) forward(from, to string, products int) {
	s.Helper()
	if actions := s.run(from + " show lot").Actions; !strings.Contains(string(actions), "Packed") {
		s.Fatalf("the action's key is lost: %s", actions)
	}
	s.hand(from, "lot", to, products)
}

// makerIsWhole uses the maker's keys as an owner, as a producer and as a member.
func (s scene) makerIsWhole() {
	s.run("maker split lot --serials @serials.txt --name odd")
	s.forward("maker", "buyer", 1)
	s.run("maker recall lot")
}

// sendLine returns the command that sends two assets to the buyer. Both wallets
// then have phrases.
func sendLine(s scene) string {
	s.protect("maker", "buyer")
	s.run("maker split lot --serials @serials.txt --name odd")
	return "maker send lot odd --to " + s.run("buyer address --standing").Code
}

func sellLine(s scene) string {
	s.protect("maker", "buyer")
	return "maker sell lot --serials @serials.txt --out @claims"
}

const moveLine = "maker init --update --store @other --store @net"

// journalJobs are run in wallets that have a phrase, or are getting one.
var journalJobs = map[string]job{
	"phrase": {
		begin: always("maker wallet phrase"),
		again: func(s scene, line, printed string) {
			phrase := s.run(line).Phrase
			if strings.Contains(printed, `"phrase"`) && !strings.Contains(printed, phrase) {
				s.Error("the phrase is not the one that was printed")
			}
			s.write("maker.phrase", phrase)
		},
		done: func(s scene) { losing("maker")(s); s.makerIsWhole() },
	},
	"recover": {
		begin: func(s scene) string {
			s.protect("maker")
			s.wipe("maker")
			return recoverLine("maker", "")
		},
		again: func(s scene, line, _ string) { s.run(line) },
		done:  scene.makerIsWhole,
	},
	"standing-address": {
		begin: func(s scene) string { s.protect("buyer"); return "buyer address --standing" },
		again: func(s scene, line, printed string) {
			code := s.run(line).Code
			if strings.Contains(printed, `"code"`) && !strings.Contains(printed, code) {
				s.Error("the address is not the one that was printed")
			}
			s.run("maker send lot --to " + code)
		},
		done: func(s scene) { s.receive("buyer receive", 1) },
		lose: losing("buyer"),
	},
	"publish-journalled": {
		begin:    func(s scene) string { s.protect("maker"); return jobs["publish"].begin(s) },
		payloads: 1, done: jobs["publish"].done, lose: losing("maker"),
	},
	"send-to-inbox": {
		begin: sendLine,
		done:  func(s scene) { s.run("maker cancel odd"); s.wantOneOfTwo("buyer receive") },
		lose:  losing("maker"),
	},
	"send-to-file": {
		begin: func(s scene) string { return sendLine(s) + " -o @parcel" },
		done:  func(s scene) { s.run("maker cancel odd"); s.wantOneOfTwo("buyer receive @parcel") },
		lose:  losing("maker"),
	},
	"receive-from-inbox": {
		begin:    func(s scene) string { s.run(sendLine(s)); return "buyer receive" },
		payloads: 2,
		again:    func(s scene, line, _ string) { s.run(line); s.receive(line, 0) },
		done:     func(s scene) { s.forward("buyer", "maker", 1); s.hand("buyer", "odd", "maker", 2) },
		lose:     losing("buyer"),
	},
	"claim": {
		begin: func(s scene) string {
			s.run(sellLine(s))
			return "buyer receive " + s.rows("claims/claims.csv", 2)[0][1]
		},
		payloads: 1,
		again:    func(s scene, line, _ string) { s.receive(line, 1); s.receive(line, 1) },
		done:     func(s scene) { s.hand("buyer", "T1", "maker", 1) },
		lose:     losing("buyer"),
	},
	"receive-from-browser": {
		begin: func(s scene) string {
			s.run(sellLine(s))
			ledger, err := local.OpenLedger(filepath.Join(s.dir, "net"))
			s.check(err)
			defer ledger.Close()
			b := walletnet.Browser{Ledger: ledger, Network: s.run("buyer init --update").Network}
			s.check(b.Take(s.Context(), s.rows("claims/claims.csv", 2)[0][1]))
			return "buyer receive " + b.Code.Code()
		},
		payloads: 1,
		again:    func(s scene, line, _ string) { s.receive(line, 1); s.receive(line, 1) },
		done:     func(s scene) { s.hand("buyer", "T1", "maker", 1) },
		lose:     losing("buyer"),
	},
	"cancel": {
		begin:    func(s scene) string { s.run(sendLine(s)); return "maker cancel lot odd" },
		payloads: 2,
		done: func(s scene) {
			if out := s.run("buyer receive"); len(out.Received) > 0 {
				s.Errorf("what was taken back is received: %s", out.printed)
			}
			s.hand("maker", "lot", "buyer", 1)
			s.hand("maker", "odd", "buyer", 2)
		},
		lose: losing("maker"),
	},
	"sell": {
		begin: sellLine, payloads: 1,
		done: func(s scene) {
			s.receive("buyer receive "+s.rows("claims/claims.csv", 2)[0][1], 1)
			s.run("maker cancel T3")
			s.hand("maker", "T3", "buyer", 1)
		},
		lose: losing("maker"),
	},
	"pack": {
		begin:    func(s scene) string { sendLine(s); return "maker pack lot odd --name pallet" },
		payloads: 1,
		done:     func(s scene) { s.hand("maker", "pallet", "buyer", 3) },
		lose:     losing("maker"),
	},
	"open": {
		begin: func(s scene) string {
			sendLine(s)
			s.run("maker pack lot odd --name pallet")
			return "maker open pallet"
		},
		payloads: 1,
		done:     func(s scene) { s.forward("maker", "buyer", 1); s.hand("maker", "odd", "buyer", 2) },
		lose:     losing("maker"),
	},
	"receive-a-container": {
		begin: func(s scene) string {
			line := strings.Replace(sendLine(s), "lot odd", "pallet", 1)
			s.run("maker pack lot odd --name pallet")
			s.run(line)
			return "buyer receive"
		},
		payloads: 1,
		again:    func(s scene, line, _ string) { s.run(line) },
		done:     func(s scene) { s.run("buyer open pallet"); s.forward("buyer", "maker", 1) },
		lose:     losing("buyer"),
	},
	"recall-with-a-reason": {
		begin: func(s scene) string {
			s.protect("maker")
			return "maker recall lot --serials @serials.txt --reason Glass"
		},
		payloads: 2,
		done: func(s scene) {
			if out, _ := s.try("buyer verify --strict " + s.rows("lot/labels.csv", 3)[0][3]); out.Verdict != "flagged" || !strings.Contains(out.printed, "Glass") {
				s.Errorf("the verdict is %s", out.printed)
			}
		},
	},
	"watch": {
		begin: func(s scene) string {
			s.run(sendLine(s))
			s.run("buyer receive")
			s.run("buyer send odd --to " + s.run("maker address --standing").Code)
			s.run("buyer flag lot stolen")
			s.run("maker recall lot")
			return "maker watch --once"
		},
		// A line may come twice, but none may go missing.
		again: func(s scene, line, printed string) {
			printed += s.run(line).printed
			for _, kind := range []string{"recall", "theft", "receipt", "parcel"} {
				if !strings.Contains(printed, `{"kind":"`+kind+`"`) {
					s.Errorf("no %s is told in %s", kind, printed)
				}
			}
		},
		done: func(s scene) {
			if told := s.run("maker watch --once").printed; told != "" {
				s.Errorf("old news is told: %s", told)
			}
		},
	},
	"move-journal": {
		begin: func(s scene) string { s.protect("maker"); return moveLine },
		done: func(s scene) {
			s.wipe("maker")
			if out, _ := s.try(recoverLine("maker", "")); !strings.Contains(out.Error, "has moved") {
				s.Fatalf("the old journal is not closed: %s", out.printed)
			}
			s.run(recoverLine("maker", "--store @other --store @net"))
			s.run("buyer init --update --store @net --store @other")
			s.makerIsWhole()
		},
		// The old store has the journal, or says where it is.
		lose: func(s scene) {
			s.wipe("maker")
			if out, _ := s.try(recoverLine("maker", "")); strings.Contains(out.Error, "has moved") {
				s.run(recoverLine("maker", "--store @other --store @net"))
			}
		},
	},
}

// wantOneOfTwo receives a parcel of "lot" and "odd", after "odd" was taken back.
func (s scene) wantOneOfTwo(line string) {
	s.Helper()
	if out, _ := s.try(line); len(out.Received) != 1 || len(out.Refused) != 1 {
		s.Fatalf("%s: want one asset taken and one refused, got %s", line, out.printed)
	}
	s.hand("buyer", "lot", "maker", 1)
}
