package tp_test

import (
	"reflect"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/internal/testrig/testnet"
	"github.com/spoqchain/spoq/tp"
)

func TestApplyEachAgreesWithApply(t *testing.T) {
	scenes{"": func(w *world) {
		outsider := w.Outsider("Outsider", entries.Producer)
		wrongTag := w.Trade(w.maker, w.Create())
		wrongTag.Role.Tag[0]++
		var jobs []tp.Job
		for _, p := range []*tp.Payload{
			w.Trade(w.maker, w.Create()), w.Trade(outsider, w.Create()), w.Trade(w.maker, w.Create()), w.SignCalls(wrongTag),
			w.Trade(nil, w.Transfer(w.product)), resigned(w.Draft(w.Transfer(w.product)), outsider.Signer()),
		} {
			jobs = append(jobs, tp.Job{Payload: p, State: w.Ledger.Declared(p)})
		}
		new(tp.Processor).ApplyEach(jobs)
		for i, job := range jobs {
			records, err := new(tp.Processor).Apply(job.Payload, job.State)
			if (err != nil) != (i%2 == 1) || !reflect.DeepEqual(job.Err, err) || !reflect.DeepEqual(job.Records, records) {
				w.t.Errorf("job %d: %v, want %v", i, job.Err, err)
			}
		}
	}}.run(t, testnet.Schemes...)
}
