package node

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"strings"

	cmtlog "github.com/cometbft/cometbft/libs/log"
	"golang.org/x/time/rate"
)

// An engineLog passes on CometBFT's errors. They can quote a peer, so they are
// escaped, short and few.
type engineLog struct {
	out  *log.Logger
	rate *rate.Limiter
	ctx  context.Context // once it has ended, errors are those of stopping
	// fail is called when consensus has ended. CometBFT would live on without it.
	fail func(error)
}

func (engineLog) Debug(string, ...any) {}
func (engineLog) Info(string, ...any)  {}
func (engineLog) Warn(string, ...any)  {}

// With drops all about connections: strangers can cause it, and [call] tells of peers.
func (l engineLog) With(pairs ...any) cmtlog.Logger {
	if len(pairs) == 2 && pairs[0] == "module" && pairs[1] == "p2p" {
		return cmtlog.NewNopLogger()
	}
	return l
}

func (l engineLog) Error(message string, pairs ...any) {
	cause := ""
	for pair := range slices.Chunk(pairs, 2) {
		if len(pair) == 2 && pair[0] == "err" {
			cause = fmt.Sprintf(": %.300q", fmt.Sprint(pair[1]))
		}
	}
	if strings.HasPrefix(message, "CONSENSUS FAILURE") {
		l.fail(errors.New("consensus has stopped" + cause))
	} else if l.ctx.Err() == nil && l.rate.Allow() {
		l.out.Printf("consensus: %.200q%s", message, cause)
	}
}
