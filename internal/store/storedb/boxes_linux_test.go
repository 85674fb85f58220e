package storedb

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

func TestReadOnlyFolderServesItsBoxesAndTakesNothing(t *testing.T) {
	if os.Geteuid() == 0 {
		// In a user namespace without a mapping, root too is bound by a file's mode.
		command := exec.CommandContext(t.Context(), "/proc/self/exe", "-test.run=^"+t.Name()+"$")
		command.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER}
		out, err := command.CombinedOutput()
		if _, failed := errors.AsType[*exec.ExitError](err); failed {
			t.Fatalf("%s", out)
		} else if err != nil {
			testenv.Missing(t, "user namespaces")
		}
		return
	}
	for _, hasBox := range []bool{true, false} {
		dir := t.TempDir()
		db, err := Open(dir, Options{Create: true})
		must(t, err)
		j := newBox(t, db, 1, Admission{})
		if hasBox {
			must(t, j.opened(box.OpenJournal).append([]byte("kept")))
		}
		must(t, errors.Join(db.Close(), os.Chmod(filepath.Join(dir, "store.db"), 0o444), os.Chmod(dir, 0o555)))
		t.Cleanup(func() { must(t, errors.Join(j.db.Close(), os.Chmod(dir, 0o700))) })
		j.db, err = Open(dir, Options{})
		must(t, err)
		wantError(t, "opening", j.call(box.OpenJournal, 0, nil), os.ErrPermission)
		wantError(t, "appending", j.append([]byte("more")), os.ErrPermission)
		if !hasBox {
			wantError(t, "reading", j.call(box.Read, 0, nil), box.ErrMissing)
		} else if page := j.read(0); page.Head != j.head || len(page.Records) != 1 {
			t.Errorf("got %+v", page)
		}
	}
}
