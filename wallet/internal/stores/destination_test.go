package stores

import (
	"context"
	"errors"
	"os"
	"slices"
	"testing"

	"github.com/spoqchain/spoq/access"
	"github.com/spoqchain/spoq/clients"
	"github.com/spoqchain/spoq/clients/httpstore"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet/internal/consortium"
	"github.com/spoqchain/spoq/wallet/internal/keystore"
	wt "github.com/spoqchain/spoq/wallet/internal/wallettest"
)

// standing returns all that the wallet can prove.
func (r *rig) standing() Standing {
	roll := consortium.Roll{Keys: r.keys, Ledger: wt.Now(r.Network)}
	return Standing{r.ID, &r.owner, wt.Must(roll.Membership(r.t.Context(), consortium.AnyRole))}
}

// write puts a new entry in a set's first store, and reads it back.
func (r *rig) write(s *Set, as Standing) error {
	object, request := entry(r.t)
	d, err := s.Destination(r.t.Context(), as, false)
	if err == nil {
		err = d.Put(r.t.Context(), object)
	}
	if err == nil {
		wt.Must(s.Reader().Get(r.t.Context(), request))
	}
	return err
}

func TestAStoreIsShownNoMoreThanAnUploadNeeds(t *testing.T) {
	r := newRig(t)
	all := r.standing()
	member, stale := Standing{Network: r.ID, Member: all.Member}, r.standing()
	stale.Owner, stale.Member.Config.Epoch = nil, 7
	for name, c := range map[string]struct {
		rules   access.Rules
		as      Standing
		proofs  []string // the last reads the entry back
		refusal string
	}{
		"an owner":            {access.Rules{Network: r.ID, OwnerBytes: 1 << 20, Slots: 1}, all, []string{"owner", "key"}, ""},
		"an owner over quota": {access.Rules{Network: r.ID, OwnerBytes: 1, Slots: 1}, all, []string{"owner", "member", "key"}, ""},
		"a store for members": {access.Rules{Network: r.ID, Slots: 1}, all, []string{"owner", "member", "key"}, ""},
		"another epoch":       {access.Rules{Network: r.ID, Slots: 1}, stale, []string{"member"}, "may just have changed, so try again"},
		"another network":     {access.Rules{Network: entries.NetworkID{1}, Slots: 1}, member, nil, "have its manager list the key"},
		"no slots":            {access.Rules{Network: r.ID}, member, nil, "writer in: have its manager list the key"},
		"nothing to prove":    {access.Rules{Network: r.ID, Slots: 1}, Standing{Network: r.ID}, nil, "have its manager list the key"},
	} {
		t.Run(name, func(t *testing.T) {
			store := r.serve(c.rules)
			if err := r.write(r.set(store.URL), c.as); c.refusal != "" {
				wt.WantError(t, err, c.refusal)
			} else if err != nil {
				t.Fatal(err)
			}
			store.saw(t, c.proofs...)
		})
	}
}

func TestOnlyAnEnrolledStoreSeesTheWritersKeyAndItSeesNothingElse(t *testing.T) {
	r := newRig(t)
	store := r.serve(access.Rules{Network: r.ID, OwnerBytes: 1 << 20, Slots: 1})
	s, as := r.set(store.URL), r.standing()
	if wt.Must(s.Enroll(store.URL+"/other")) == r.keys.WriterKey(store.URL).Public() {
		t.Error("two stores see one key")
	}
	wt.Check(r.write(s, as))
	store.saw(t, "owner", "key")

	if wt.Must(s.Enroll(store.URL+"/")) != r.keys.WriterKey(store.URL).Public() {
		t.Error("the key depends on how the address is spelt")
	}
	wt.WantError(t, r.write(s, as), "add --forget")
	store.saw(t, "listed")

	wt.Check(s.Unenroll(store.URL + "/"))
	wt.Check(r.write(s, as))
	store.saw(t, "owner", "key")

	wantBadInput(t, wt.Err(s.Enroll(badURL)))
	wantBadInput(t, s.Unenroll(badURL))
	wt.Must(s.Enroll(store.URL))
	r.file.RefuseWrites()
	wt.Must(s.Enroll(store.URL)) // nothing changes
	wt.WantError(t, wt.Err(s.Enroll(store.URL+"/third")), "disk full")
	r.file.Exec(`CREATE TRIGGER keep BEFORE DELETE ON records BEGIN SELECT RAISE(ABORT, 'read-only'); END`)
	wt.WantError(t, s.Unenroll(store.URL), "read-only")
	wt.Damage(r.file, keystore.Enrolled)
	wt.WantError(t, r.write(s, as), "damaged")
	store.saw(t)
}

func TestASlotIsSpentBeforeItsSignatureLeavesAndNeverUsedAgain(t *testing.T) {
	r := newRig(t)
	rules, as := access.Rules{Network: r.ID, Slots: 2}, r.standing()
	as.Owner = nil
	store := r.serve(rules)
	s := r.set(store.URL)
	undo := r.file.RefuseWrites()
	wt.WantError(t, r.write(s, as), "disk full")
	store.saw(t)
	undo()

	wt.Check(errors.Join(r.write(s, as), r.write(s, as)))
	wt.WantError(t, r.write(s, as), "wait for the next epoch")
	store.saw(t, "member", "key", "member", "key")
	if err := r.write(r.set(r.serve(rules).URL), as); err != nil {
		t.Errorf("one store's slots count at another: %v", err)
	}
	wt.Damage(r.file, keystore.Slots)
	wt.WantError(t, r.write(s, as), "damaged")
	store.saw(t)
}

func TestADestinationIsRefusedUnlessItCanServeItsReaders(t *testing.T) {
	r := newRig(t)
	ours, foreign, stopped := r.serve(access.Rules{Network: r.ID}), r.serve(access.Rules{}), r.serve(access.Rules{})
	stopped.Close()
	const noOwners = "could serve no owner"
	for name, c := range map[string]struct {
		config        Config
		host, refusal string
	}{
		"a folder":          {config: Config{Locations: []string{r.folder(), ours.URL}}},
		"a server":          {config: Config{Locations: []string{ours.URL}}, host: ours.URL},
		"a given server":    {config: Config{Given: wt.Must(httpstore.New(ours.URL, httpstore.Options{}))}},
		"another network's": {config: Config{Locations: []string{foreign.URL}}, refusal: noOwners},
		"a store by key":    {config: Config{Given: r.Store}, refusal: noOwners},
		"a stopped server":  {config: Config{Locations: []string{stopped.URL}}, refusal: "writing to the store"},
		"none":              {refusal: "this wallet has no store"},
	} {
		d, err := r.setWith(c.config).Destination(t.Context(), Standing{Network: r.ID}, true)
		if c.refusal != "" {
			wt.WantError(t, err, c.refusal)
		} else if err != nil || d.Host != c.host {
			t.Errorf("%s gives %+v: %v", name, d, err)
		}
	}
}

func TestHandOversNameEachStoreThatWasWrittenTo(t *testing.T) {
	r := newRig(t)
	s, root := r.set(), r.owner.Asset
	wt.Check(r.keys.Put(keystore.Roots.Row(r.keys, root, keystore.Root{BatchKey: &entries.Key{7}, Host: "own", Hosts: []string{"old"}})))
	for _, host := range []string{"own", "", "old", "new"} {
		wt.Check(r.keys.Put(wt.Must(s.Remember(&Destination{Host: host}, root))))
	}
	if got := wt.Must(r.keys.Root(root)); !slices.Equal(got.Hosts, []string{"new", "old"}) || got.Host != "own" || *got.BatchKey != (entries.Key{7}) {
		t.Errorf("the root's record is now %+v", got)
	}
	// A row made from nothing would overwrite the batch key.
	wt.Damage(r.file, keystore.Roots)
	wt.WantError(t, wt.Err(s.Remember(&Destination{Host: "new"}, root)), "damaged")
}

// A stub is a store whose writes a test answers.
type stub struct {
	clients.Store
	put func([]access.Object) error
}

func (s stub) Put(_ context.Context, objects ...access.Object) error { return s.put(objects) }

func TestAnUploadIsDoneOnlyIfEveryChunkIsStored(t *testing.T) {
	r := newRig(t)
	half, full := access.Object{Sealed: make([]byte, 16<<20)}, errors.New("the store is full")
	for name, c := range map[string]struct {
		objects int
		failing int // which write fails
		added   int
		chunks  []int
	}{
		"nothing":         {},
		"whole chunks":    {objects: 4, added: 4, chunks: []int{2, 2}},
		"a rest":          {objects: 5, added: 5, chunks: []int{2, 2, 1}},
		"the first fails": {objects: 9, failing: 1, added: 3, chunks: []int{2}},
		"before the rest": {objects: 3, failing: 1, added: 3, chunks: []int{2}},
		"the last fails":  {objects: 3, failing: 2, added: 3, chunks: []int{2, 1}},
	} {
		var chunks []int
		store := stub{r.Store, func(objects []access.Object) error {
			if chunks = append(chunks, len(objects)); len(chunks) == c.failing {
				return full
			}
			return nil
		}}
		added := 0
		err := wt.Must(r.setWith(Config{Given: store}).Destination(t.Context(), Standing{}, false)).Upload(t.Context(), func(u *Uploader) error {
			for ; added < c.objects; added++ {
				if err := u.Add(t.Context(), half); err != nil {
					return err
				}
			}
			return nil
		})
		if (err != nil) != (c.failing > 0) || err != nil && !errors.Is(err, full) || added != c.added || !slices.Equal(chunks, c.chunks) {
			t.Errorf("%s: got %v after %d objects, in the chunks %v", name, err, added, chunks)
		}
	}
}

func TestAnUploadThatCannotBeFilledIsNotFinished(t *testing.T) {
	r := newRig(t)
	object, _ := entry(t)
	err := wt.Must(r.setWith(Config{Given: r.Store}).Destination(t.Context(), Standing{}, false)).Upload(t.Context(), func(u *Uploader) error {
		wt.Check(u.Add(t.Context(), object))
		return errors.New("the next entry is too large")
	})
	if wt.WantError(t, err, "too large"); len(r.Store.Objects) != 0 {
		t.Error("the store got a part of the entries")
	}
}

func TestAnUploadGoesToAnyStoreThatTakesIt(t *testing.T) {
	r := newRig(t)
	object, request := entry(t)
	upload := func(ctx context.Context, location string) error {
		return r.set().UploadTo(ctx, location, Standing{Network: r.ID, Owner: &r.owner}, func(u *Uploader) error { return u.Add(ctx, object) })
	}
	public, private := r.serve(access.Rules{Network: r.ID, OwnerBytes: 1 << 20}), r.serve(access.Rules{})
	for _, location := range []string{"copy", public.URL} {
		wt.Check(upload(t.Context(), location))
		wt.Must(r.set(location).Reader().Get(t.Context(), request))
	}
	wt.WantError(t, upload(t.Context(), private.URL), "does not let this writer in")
	private.Close()
	wt.WantError(t, upload(t.Context(), private.URL), "writing to the store")
	wantBadInput(t, upload(t.Context(), ""))
	wantBadInput(t, upload(t.Context(), badURL))
	wt.Check(os.WriteFile("file", nil, 0o600))
	wt.WantError(t, upload(t.Context(), "file/store"), "not a directory")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := upload(ctx, "copy"); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled upload gives %v", err)
	}
}
