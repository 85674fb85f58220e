package sawtooth

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"regexp"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/tp"
)

// Submit sends a payload and waits, for at most two minutes, until every node
// has committed it. It returns a *tp.Refusal if the rules refuse it in the
// committed state. After any other error the outcome is unknown: the payload may
// still commit. Submitting it again is safe, since the rules let it take effect
// only once.
//
// Other validators keep a refused payload, and run it when they come to lead. So
// one that was refused for coming too early can still take effect.
func (l *Ledger) Submit(ctx context.Context, payload []byte) error {
	parsed, err := tp.Parse(payload)
	if err != nil {
		return err
	}
	reads, writes := parsed.Addresses()
	transaction := wire.Transaction{
		Family: wire.Family, Version: wire.Version(parsed.Version()),
		Inputs: wire.Addresses(reads), Outputs: wire.Addresses(writes), Payload: payload,
		Nonce: rand.Text(), // a validator remembers its verdict on a transaction that it has seen
	}
	ctx, cancel := context.WithTimeout(ctx, l.timing.commit)
	defer cancel()

	key, err := l.relay.signer()
	if err != nil {
		return err
	}
	batch := wire.NewBatch(key, transaction)
	if err := l.nodes[0].deliver(ctx, batch, l.newInquiry(parsed, reads)); err != nil {
		return err
	}
	for _, n := range l.nodes[1:] {
		if err := n.confirm(ctx, batch.ID); err != nil {
			return fmt.Errorf("node %s reports the batch as committed, but %w", l.nodes[0], err)
		}
	}
	return nil
}

// deliver posts a batch and follows it to its verdict. The very same batch is
// posted again whenever the node may have lost it; that never runs it twice.
func (n *node) deliver(ctx context.Context, batch wire.Batch, q *inquiry) error {
	var (
		poll    = backoff{next: n.timing.poll, max: n.timing.maxPoll}
		retry   = backoff{next: n.timing.retry, max: n.timing.maxRetry}
		posted  bool
		unknown int   // polls in a row that found no trace of the batch
		last    error // the newest reason why there is no verdict
	)
	for {
		var status batchStatus
		var err error
		if posted {
			status, err = n.status(ctx, batch.ID)
		} else {
			err = n.postBatch(ctx, batch)
			posted = err == nil
		}
		wait := &poll
		switch {
		case err != nil && !transient(err):
			return err
		case err != nil:
			if wait = &retry; last == nil || ctx.Err() == nil {
				last = err
			}
		case status.Status == statusCommitted:
			return nil
		case status.Status == statusInvalid || status.Status == statusPending:
			if err := q.consider(ctx, status); err != nil {
				return err
			}
			unknown, last = 0, status.explain(n)
		case status.Status == statusUnknown:
			// A batch is also unknown for a moment after it is posted.
			unknown++
			posted, last = unknown%3 != 0, fmt.Errorf("node %s takes the batch but does not keep it; its validator may be restarting, or may not permit the signer", n)
		}
		if !wait.sleep(ctx) {
			return undecided(ctx, last)
		}
	}
}

const pendingCauses = "likely causes: `spoq tp` is not running beside the validator or is too old, " +
	"the validator has not been restarted since a processor crashed, " + unlisted + ", " +
	"an earlier batch waits for another family's processor, or consensus has stopped"

const unlisted = "sawtooth.validator.transaction_families does not list " + wire.Family + " 1.0 and 2.0 with namespace " + wire.Namespace

// confirm waits until a node that was not sent a batch has committed it.
func (n *node) confirm(ctx context.Context, id string) error {
	poll := backoff{next: n.timing.poll, max: n.timing.maxPoll}
	var last error
	for {
		status, err := n.status(ctx, id)
		switch {
		case err == nil && status.Status == statusCommitted:
			return nil
		case err == nil:
			last = fmt.Errorf("node %s reports it as %s", n, status.Status)
		case !transient(err):
			return err
		case last == nil || ctx.Err() == nil:
			last = err
		}
		if !poll.sleep(ctx) {
			return undecided(ctx, last)
		}
	}
}

func undecided(ctx context.Context, last error) error {
	if last == nil {
		return fmt.Errorf("no verdict yet: %w", ctx.Err())
	}
	return fmt.Errorf("no verdict yet (%w): %w", ctx.Err(), last)
}

// transient reports whether the same request may succeed later.
func transient(err error) bool {
	if e, ok := errors.AsType[*apiError](err); ok {
		return e.busy() || e.status == http.StatusRequestTimeout || e.status >= http.StatusInternalServerError
	}
	return !errors.Is(err, errNotSawtooth)
}

var refusalCode = regexp.MustCompile(`^[a-z][a-z0-9-]{0,63}$`)

// byRules reports whether it was spoq's processor that called a batch invalid.
func (s batchStatus) byRules() bool {
	return len(s.Invalid) > 0 && refusalCode.Match(s.Invalid[0].Data)
}

// explain words a node's PENDING or INVALID, neither of which is a refusal.
func (s batchStatus) explain(n *node) error {
	switch {
	case s.Status == statusPending:
		return fmt.Errorf("node %s holds the batch as PENDING; %s", n, pendingCauses)
	case s.byRules():
		return fmt.Errorf("node %s calls the batch invalid (%s), but its committed state does not bear that out, so another validator may still commit it", n, s.Invalid[0].Data)
	case len(s.Invalid) > 0 && s.Invalid[0].Message != "":
		return fmt.Errorf("node %s calls the batch invalid, but not by spoq's rules: %s", n, wire.Printable(s.Invalid[0].Message))
	}
	return fmt.Errorf("node %s calls the batch invalid and gives no reason; most likely %s: have the chain's administrators add it with `sawset proposal create`", n, unlisted)
}
