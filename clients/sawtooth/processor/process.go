package processor

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spoqchain/spoq/clients/sawtooth/internal/wire"
	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/tp"
)

// handle answers one process request. Whatever depends on the transaction and
// the state alone ends in OK or INVALID_TRANSACTION, the same on every node. Only
// a fault of the validator ends in INTERNAL_ERROR, which asks for the request again.
// It fails only if the connection has ended.
func (s *Server) handle(c *conn, m wire.Message) error {
	select {
	case s.workers <- struct{}{}:
	case <-c.alive.Done():
		return context.Cause(c.alive)
	}
	start := time.Now()
	request, err := wire.DecodeProcess(m.Content)
	if err == nil {
		err = s.run(c, request)
	}
	<-s.workers
	s.metrics.seconds.Observe(time.Since(start).Seconds())

	verdict := wire.Verdict{Status: wire.StatusOK}
	refusal, refused := errors.AsType[*tp.Refusal](err)
	switch {
	case err == nil:
		s.metrics.accepted.Inc()
		s.log.Debug("accepted")
	case refused:
		verdict = wire.Verdict{Status: wire.StatusInvalid, Message: refusal.Message, Data: []byte(refusal.Code)}
		s.metrics.refused.WithLabelValues(string(refusal.Code)).Inc()
		s.log.Debug("refused", "code", refusal.Code) // the message may quote the payload
	default:
		verdict = wire.Verdict{Status: wire.StatusInternalError, Message: err.Error()}
		s.metrics.undecided.Inc()
		s.log.Warn("left a transaction undecided", "cause", err.Error())
		pause(c.alive, s.timing.retry)
	}
	return c.reply(m, verdict.Encode())
}

// run executes a transaction with one get and one set. It returns a
// *tp.Refusal, or another error if the validator failed it.
func (s *Server) run(c *conn, request wire.Process) error {
	// A validator takes each spelling of a signature for a new transaction.
	if !wire.IsID(request.Signature) {
		return malformed("the transaction's signature is not in lower-case hex")
	}
	var (
		payload *tp.Payload
		reads   []entries.Address
		records []entries.Record
	)
	if err := s.judge(func() (err error) {
		if payload, err = tp.Parse(request.Payload); err == nil {
			reads, _ = payload.Addresses()
		}
		return err
	}); err != nil {
		return err
	}
	// So every processor that a validator can give it to has its rules.
	if request.Version != wire.Version(payload.Version()) {
		return malformed("the transaction's family version is not that of its payload")
	}
	state, err := get(c, request.Context, reads)
	if err != nil {
		return err
	}
	if err := s.judge(func() (err error) {
		records, err = s.apply(payload, state)
		return err
	}); err != nil {
		if s.journal.has(request) {
			s.log.Info("a repeated request already holds its writes")
			return nil
		}
		return err
	}
	// The validator would refuse such a write too, but only after making part of it.
	if !declared(records, request.Outputs) {
		return undeclared("outputs")
	}
	if err := s.journal.add(request); err != nil {
		s.log.Error("cannot write the journal", "cause", err.Error())
	}
	return set(c, request.Context, records)
}

// declared reports whether every record's address begins with one of the outputs.
func declared(records []entries.Record, outputs []string) bool {
	prefixes := make(map[string]bool, len(outputs))
	for _, prefix := range outputs {
		prefixes[prefix] = true
	}
	for _, record := range records {
		for address := wire.Prefix(record.Address[:]); !prefixes[address]; address = address[:len(address)-1] {
			if address == "" {
				return false
			}
		}
	}
	return true
}

// judge runs a step of the rules and turns its every failure, even a panic, into
// a refusal. The rules are deterministic, so every node fails alike, and trying
// again would only halt the chain.
func (s *Server) judge(step func() error) (err error) {
	defer func() {
		if recover() != nil {
			s.metrics.panics.Inc()
			s.log.Error("the rules panicked; the transaction is refused", "stack", callers())
			err = malformed("the processor cannot run this payload")
		}
	}()
	err = step()
	if _, refused := errors.AsType[*tp.Refusal](err); err != nil && !refused {
		return malformed(err.Error())
	}
	return err
}

func malformed(message string) error { return &tp.Refusal{Code: tp.CodeMalformed, Message: message} }

func undeclared(headerField string) error {
	return malformed("the transaction's " + headerField + " leave out an address that its payload needs")
}

// get reads every address or fails. A validator that has discarded the context
// answers OK with no entries, which must not pass for "all unset".
func get(c *conn, context string, reads []entries.Address) (tp.State, error) {
	addresses := wire.Addresses(reads)
	reply, err := c.call(wire.TypeGet, wire.EncodeGet(context, addresses))
	if err != nil {
		return nil, fmt.Errorf("reading state: %w", err)
	}
	list, status, err := wire.DecodeGetReply(reply)
	if err := checkReply("reading state", "inputs", status, err); err != nil {
		return nil, err
	}
	values := make(map[string][]byte, len(list))
	for _, entry := range list {
		values[entry.Address] = entry.Data
	}
	state := make(tp.State, len(reads))
	for i, address := range addresses {
		value, ok := values[address]
		if !ok {
			return nil, errors.New("reading state: the validator left an address out; it may have abandoned the block")
		}
		if len(value) == 0 {
			value = nil
		}
		state[reads[i]] = value
	}
	return state, nil
}

// set writes every record or fails.
func set(c *conn, context string, records []entries.Record) error {
	list := make([]wire.Entry, len(records))
	for i, record := range records {
		list[i] = wire.Entry{Address: wire.Prefix(record.Address[:]), Data: record.Value}
	}
	reply, err := c.call(wire.TypeSet, wire.EncodeSet(context, list))
	if err != nil {
		return fmt.Errorf("writing state: %w", err)
	}
	written, status, err := wire.DecodeSetReply(reply)
	if err := checkReply("writing state", "outputs", status, err); err != nil {
		return err
	}
	slices.Sort(written)
	for _, entry := range list {
		if _, ok := slices.BinarySearch(written, entry.Address); !ok {
			return errors.New("writing state: the validator left an address out; it may have abandoned the block")
		}
	}
	return nil
}

// checkReply tells the submitter's fault, a header that declares too little,
// from the validator's.
func checkReply(step, headerField string, status wire.Status, err error) error {
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", step, err)
	case status == wire.StatusUnauthorized:
		return undeclared(headerField)
	case status != wire.StatusOK:
		return fmt.Errorf("%s: the validator answered with status %d", step, status)
	}
	return nil
}
