package wallet_test

import (
	"context"
	"database/sql"
	"path/filepath"
	"sync"

	"github.com/spoqchain/spoq/clients/local"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/store/box"
	"github.com/spoqchain/spoq/wallet"
)

// A depot is the world's store, with a manager who can tamper with its boxes and
// notes all that they are shown.
type depot struct {
	*local.Store
	world *world

	mu     sync.Mutex
	seen   []byte
	before func(context.Context, box.Call) error // can fail or delay a call
	after  func(box.Call, *box.Page)             // can change what is read
}

func (w *world) depot() *depot {
	d := &depot{Store: must(local.OpenStore(w.dir)), world: w}
	w.Cleanup(func() { d.Close() })
	return d
}

func (d *depot) Boxes() box.Service {
	honest := d.Store.Boxes()
	return func(ctx context.Context, call box.Call, record []byte, keys box.Keys) (*box.Page, error) {
		d.mu.Lock()
		d.seen = append(append(append(d.seen, call.Box[:]...), call.Previous[:]...), record...)
		before, after := d.before, d.after
		d.mu.Unlock()
		if before != nil {
			if err := before(ctx, call); err != nil {
				return nil, err
			}
		}
		page, err := honest(ctx, call, record, keys)
		if page != nil && after != nil {
			after(call, page)
		}
		return page, err
	}
}

// once runs do just before the next call of a kind.
func (d *depot) once(op box.Op, do func()) {
	d.before = func(_ context.Context, call box.Call) error {
		if call.Op == op {
			d.before = nil
			do()
		}
		return nil
	}
}

func (d *depot) sql(statements string) {
	inFile(filepath.Join(d.world.dir, "store.db"), func(db *sql.DB) { must(db.Exec(statements)) })
}

// keep notes all boxes as they are, and returns what sets them back to that.
func (d *depot) keep() (setBack func()) {
	d.sql(`DROP TABLE IF EXISTS kept_boxes; DROP TABLE IF EXISTS kept_records;
		CREATE TABLE kept_boxes AS SELECT * FROM boxes; CREATE TABLE kept_records AS SELECT * FROM box_records`)
	return func() {
		d.sql(`DELETE FROM boxes; DELETE FROM box_records;
			INSERT INTO boxes SELECT * FROM kept_boxes; INSERT INTO box_records SELECT * FROM kept_records`)
	}
}

// at has the wallet use a depot, and its own node.
func (a *actor) at(d *depot) *actor { return a.reopenWith(wallet.Options{Ledger: a.node, Store: d}) }

func (a *actor) phrase() string { return must(a.Phrase(ctx)) }

func (w *world) tryRecover(phrase string, options wallet.Options) (*actor, error) {
	a := &actor{world: w, home: w.TempDir(), node: &node{Ledger: w.ledger}}
	options.Ledger, options.Warn = a.node, a.warn
	var err error
	if a.Wallet, err = wallet.Recover(ctx, a.home, phrase, wallet.Settings{Ledger: []string{w.dir}}, options); err != nil {
		return nil, err
	}
	w.Cleanup(func() { a.Close() })
	return a, nil
}

// twin returns a second machine with the wallet.
func (a *actor) twin() *actor { return must(a.world.tryRecover(a.phrase(), wallet.Options{})) }

func (a *actor) address() string { return must(a.StandingAddress(ctx)) }

func (a *actor) trySend(to *actor, goods ...entries.Address) (wallet.Shipment, error) {
	return a.Send(ctx, goods, to.address(), wallet.SendOptions{})
}

func (a *actor) parcel(to string, goods ...entries.Address) []byte {
	return must(a.Send(ctx, goods, to, wallet.SendOptions{AsFile: true})).File
}

func (a *actor) receive() wallet.Delivery { return must(a.ReceiveInbox(ctx, wallet.ReceiveOptions{})) }

func (a *actor) take(fileOrClaim []byte) wallet.Delivery {
	return must(a.Receive(ctx, fileOrClaim, wallet.ReceiveOptions{}))
}

func (a *actor) state(asset entries.Address) wallet.State { return must(a.Summarize(ctx, asset)).State }
