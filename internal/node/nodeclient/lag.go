package nodeclient

import (
	"slices"

	"github.com/spoqchain/spoq/origin"
)

// MayLag reports whether a verdict should be reached again, after
// [Snapshot.Newest]. To a node that lags, a product that has just been published
// looks forged. An owner is checked in the newest state anyway, and no later
// state mends an object or a history.
func MayLag(r *origin.Report) bool {
	return r != nil && r.Verdict == origin.Failed && r.Proven != nil &&
		!slices.Contains([]origin.Step{origin.StepOwnership, origin.StepPhysical, origin.StepHistory}, r.Stopped.Step)
}
