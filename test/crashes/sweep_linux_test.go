package crashes

import (
	"fmt"
	"os"
	"testing"
)

// A job is a command to be interrupted.
type job struct {
	// begin returns the command's line, and may prepare the scene for it.
	begin func(scene) string
	// payloads is how many it adds to the ledger.
	payloads int
	// again, if set, takes the place of [scene.repeat].
	again func(s scene, line, printed string)
	// done checks that all of it took effect, and that no key is lost.
	done func(scene)
	// lose, if set, replaces the wallet by one that is made from its phrase. Each
	// fault is then followed up twice: without that, and with it.
	lose func(scene)
}

// A fault runs a line with something going wrong at a point.
type fault func(s scene, line string, point int) (printed string, finished bool)

// repeat runs an interrupted line twice, and wants the same result.
func (s scene) repeat(line, _ string) {
	first, second := s.run(line), s.run(line)
	if first.Asset != second.Asset || first.Products != second.Products || first.Parcel != second.Parcel || first.Phrase != second.Phrase {
		s.Errorf("a repetition gives %s after %s", second.printed, first.printed)
	}
}

// save returns what puts the scene's folder back as it is now.
func (s scene) save() (restore func()) {
	saved := s.TempDir()
	s.check(os.CopyFS(saved, os.DirFS(s.dir)))
	return func() {
		s.check(os.RemoveAll(s.dir))
		s.check(os.CopyFS(s.dir, os.DirFS(saved)))
	}
}

// sweep starts a job again and again from one state, with a fault at one point
// in each stride, until the job gets through. After each fault, the same
// command must finish the job once.
func (j job) sweep(t *testing.T, dir string, stride int, interrupt fault) {
	s := newScene(t, dir)
	line := j.begin(s)
	before, reset := s.transactions(), s.save()
	if j.again == nil {
		j.again = scene.repeat
	}
	finish := func(s scene, printed string) {
		j.again(s, line, printed)
		if got := s.transactions() - before; got != j.payloads {
			s.Errorf("%d payloads took effect, want %d", got, j.payloads)
		}
		j.done(s)
	}
	faults, late := 0, 0
	for point := (stride + 1) / 2; ; point += stride {
		reset()
		printed, finished := interrupt(s, line, point)
		if finished {
			break
		}
		faults++
		passed := t.Run(fmt.Sprint(point), func(t *testing.T) {
			s := scene{t, s.dir}
			var back func()
			if j.lose != nil {
				back = s.save()
			}
			if j.payloads > 0 && s.transactions() > before {
				late++
			}
			if finish(s, printed); back != nil {
				back()
				t.Log("now with a wallet from the phrase")
				j.lose(s)
				finish(s, printed)
			}
		})
		if !passed {
			return
		}
	}
	t.Logf("%d faults, %d of them after the ledger had changed", faults, late)
	if faults*stride < 8 {
		t.Error("the faults hardly reached the command")
	}
}
