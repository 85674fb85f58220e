package nodes

import (
	"context"
	"errors"
	"flag"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/nodenet"
	"github.com/spoqchain/spoq/tp"
)

var (
	killCount = flag.Int("kills", 10, "how often TestKillsUnderLoad kills a validator")
	killSeed  = flag.Uint64("kill-seed", 1, "chooses its victims and moments")
)

func skipIfShort(t *testing.T) {
	if testing.Short() {
		t.Skip("slow")
	}
}

// Most rounds kill one validator. Some kill two or all four at once, and some
// strike again while the victims recover.
func TestKillsUnderLoad(t *testing.T) {
	kills := *killCount
	if testing.Short() {
		kills = 1
	}
	tr, draw := newTrial(t, nodenet.Options{}), rand.New(rand.NewPCG(*killSeed, 0))
	moment := func(within time.Duration) { time.Sleep(time.Duration(draw.Int64N(int64(within)))) }
	for kills > 0 {
		victims := draw.Perm(4)[:min(kills, []int{1, 1, 1, 1, 2, 4}[draw.IntN(6)])]
		tr.progress(1 + draw.IntN(8))
		for again := true; again && kills >= len(victims); again = draw.IntN(4) == 0 {
			moment(400 * time.Millisecond)
			for _, i := range victims {
				tr.Nodes[i].Kill()
			}
			moment(300 * time.Millisecond)
			for _, i := range victims {
				tr.Nodes[i].Start()
			}
			kills -= len(victims)
		}
	}
	tr.progress(8)
	tr.finish()
}

func TestOneOfFourDown(t *testing.T) {
	skipIfShort(t)
	tr := newTrial(t, nodenet.Options{})
	t.Log("median wait with all four:", tr.progress(24))
	tr.Nodes[0].Stop()
	t.Log("median wait with three:", tr.progress(32))
	tr.Nodes[0].Start()
	tr.finish()
}

func TestHostsFarApart(t *testing.T) {
	skipIfShort(t)
	tr := newTrial(t, nodenet.Options{Links: true})
	tr.Delay(100 * time.Millisecond)
	tr.progress(4)
	t.Log("median wait at 100 ms each way:", tr.progress(20))
	tr.finish()
}

// An owner sells one asset on each side of a partition. Only a side with three
// validators may acknowledge that, and afterwards one buyer has it.
func TestPartitions(t *testing.T) {
	skipIfShort(t)
	for name, cut := range map[string]struct {
		at  int
		how func(*nodenet.Net, ...*nodenet.Node)
	}{
		"1 against 3": {1, (*nodenet.Net).Partition}, "1 against 3, silently": {1, (*nodenet.Net).Silence},
		"2 against 2": {2, (*nodenet.Net).Partition}, "2 against 2, silently": {2, (*nodenet.Net).Silence},
	} {
		t.Run(name, func(t *testing.T) {
			tr := newTrial(t, nodenet.Options{Links: true})
			n, sides := tr.network, [2][]*nodenet.Node{tr.Nodes[:cut.at], tr.Nodes[cut.at:]}
			tr.progress(8)
			cut.how(tr.Net, sides[0]...)

			sales := map[entries.PublicKey][]byte{}
			for _, side := range sides {
				sale := n.Transfer(tr.spare)
				sales[sale.To] = n.Trade(nil, sale).Encode()
				if len(side) == 3 {
					if owner := tr.sell(side, sales[sale.To]); owner != sale.To {
						t.Error("the three gave the asset to the other side's buyer")
					}
					tr.progress(8)
					continue
				}
				ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
				err := tr.Client(side...).Submit(ctx, sales[sale.To])
				cancel()
				if _, refused := errors.AsType[*tp.Refusal](err); err == nil || refused {
					t.Fatalf("%d validators of 4 decided a sale: %v", len(side), err)
				}
			}

			tr.Heal()
			var owner entries.PublicKey
			for _, sale := range sales {
				owner = tr.sell(tr.Nodes, sale)
			}
			tr.mu.Lock()
			tr.acknowledged = append(tr.acknowledged, sales[owner])
			tr.mu.Unlock()
			tr.progress(8)
			tr.finish()
		})
	}
}

// sell submits a sale of the spare asset until it has a new owner, and returns that.
func (tr *trial) sell(nodes []*nodenet.Node, sale []byte) (owner entries.PublicKey) {
	client, seller := tr.Client(nodes...), tr.network.Asset(tr.spare).Owner
	tr.Await("a sale", func() error {
		ctx, cancel := context.WithTimeout(tr.Context(), patience)
		defer cancel()
		answer := client.Submit(ctx, sale)
		asset, err := readAsset(ctx, client, tr.spare)
		if err != nil || asset.Owner == seller {
			return errors.Join(errors.New("the seller may still have it"), answer, err)
		}
		owner = asset.Owner
		return nil
	})
	return owner
}
