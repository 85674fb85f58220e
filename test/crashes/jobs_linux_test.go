package crashes

import "bytes"

func always(line string) func(scene) string { return func(scene) string { return line } }

func transferLine(s scene) string {
	return "maker transfer lot -o @sold --to " + s.run("buyer address").Code
}

// jobs are run in wallets that have no phrase.
var jobs = map[string]job{
	"publish": {begin: always("maker publish @list.csv --name new --out @new"), payloads: 1, done: func(s scene) {
		s.verify("new", 3)
		s.hand("maker", "new", "buyer", 3)
		s.run("maker recall new")
	}},
	"split": {begin: always("maker split lot --serials @serials.txt --name odd"), payloads: 1, done: func(s scene) {
		s.hand("maker", "odd", "buyer", 2)
		s.hand("maker", "lot", "buyer", 1)
		s.verify("lot", 3)
	}},
	"transfer": {begin: transferLine, payloads: 1, done: func(s scene) {
		s.run("buyer accept @sold")
		s.hand("buyer", "lot", "maker", 3)
	}},
	"accept": {begin: func(s scene) string { s.run(transferLine(s)); return "buyer accept @sold" }, done: func(s scene) {
		if actions := s.run("buyer show lot").Actions; !bytes.Contains(actions, []byte("Packed")) {
			s.Fatalf("the action's key is lost: %s", actions)
		}
		s.hand("buyer", "lot", "maker", 3)
	}},
}
