package sawtoothtest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

type object = map[string]any

// A route answers a request with the lock held. Status 0 cuts the connection.
type route func(r *http.Request, body []byte) (status int, reply object)

// Handler returns the REST API. A test may serve it again to have a second
// node with the same chain.
func (v *Validator) Handler() http.Handler {
	mux, readers := http.NewServeMux(), new(atomic.Int32)
	for pattern, answer := range map[string]route{
		"POST /batches":        v.postBatches,
		"GET /batch_statuses":  v.batchStatuses,
		"GET /state":           v.listState,
		"GET /state/{address}": v.fetchState,
		"GET /blocks":          v.listBlocks,
		"GET /blocks/{id}":     v.fetchBlock,
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.URL.Path, "/state") {
				v.read(readers)
			}
			v.serveHTTP(w, r, answer)
		})
	}
	return mux
}

// read takes the time of one read of the state, whether or not its client stays.
// The threads of validator 1.2 share their Merkle tree without a lock.
func (v *Validator) read(readers *atomic.Int32) {
	options := v.present()
	defer readers.Add(-1)
	if readers.Add(1) > 1 && !options.Version10 {
		v.overlap.Do(func() { v.t.Error("two reads of the state overlap, which can crash a validator") })
	}
	time.Sleep(20 * time.Microsecond)
	if options.WhileReading != nil {
		options.WhileReading()
	}
}

// stateAt returns the state after a block, unless the fault strikes.
func (v *Validator) stateAt(height int, stale Fault) map[string][]byte {
	if height > 0 && v.strikes(stale) {
		height--
	}
	return v.chain[height].state
}

func (v *Validator) serveHTTP(w http.ResponseWriter, r *http.Request, answer route) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, 10<<20))
	if err != nil {
		http.Error(w, err.Error(), http.StatusRequestEntityTooLarge)
		return
	}
	var (
		status int
		reply  object
	)
	defer context.AfterFunc(r.Context(), func() { v.update(func() {}) })()
	v.update(func() {
		// While the validator is down, a request hangs.
		for !v.up && r.Context().Err() == nil {
			v.changed.Wait()
		}
		if v.up {
			status, reply = answer(r, body)
		}
	})
	if status == 0 {
		panic(http.ErrAbortHandler)
	}
	w.Header().Set("Content-Type", "application/json; charset=utf-8")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(reply) // the client may have left
}

func failure(status, code int, title string) (int, object) {
	return status, object{"error": object{"code": code, "title": title, "message": title}}
}

func noBlock() (int, object) { return failure(http.StatusNotFound, 70, "Block Not Found") }

func badPaging() (int, object) { return failure(http.StatusBadRequest, 54, "Invalid Paging Query") }

func (v *Validator) postBatches(r *http.Request, body []byte) (int, object) {
	v.counts.Posts++
	if r.Header.Get("Content-Type") != "application/octet-stream" {
		return failure(http.StatusBadRequest, 42, "Wrong Content Type")
	}
	var batches []batch
	for _, m := range message(body).list(1) {
		b, ok := parseBatch(m)
		if !ok || b.signer != cmp.Or(v.options.Signer, b.signer) {
			return failure(http.StatusBadRequest, 30, "Submitted Batches Invalid")
		}
		batches = append(batches, b)
	}
	switch {
	case len(batches) == 0:
		return failure(http.StatusBadRequest, 34, "No Batches Submitted")
	case v.strikes(QueueFull):
		return failure(http.StatusTooManyRequests, 31, "Unable to Accept Batches")
	case v.strikes(LoseBatch):
		return http.StatusAccepted, object{"link": "/batch_statuses"}
	}
	for _, b := range batches {
		if v.status(b.id) == "UNKNOWN" {
			if v.pending[b.id] = true; b.runnable() {
				v.queue = append(v.queue, b)
			}
		}
	}
	if v.strikes(LoseReply) {
		return 0, nil
	}
	return http.StatusAccepted, object{"link": "/batch_statuses"}
}

func (v *Validator) status(id string) string {
	_, invalid := v.invalid[id]
	switch {
	case slices.ContainsFunc(v.chain, func(b block) bool {
		return slices.ContainsFunc(b.batches, func(b batch) bool { return b.id == id })
	}):
		return "COMMITTED"
	case invalid && !v.options.Follower:
		return "INVALID"
	case v.pending[id]:
		return "PENDING"
	}
	return "UNKNOWN"
}

func (v *Validator) batchStatuses(r *http.Request, _ []byte) (int, object) {
	var data []object
	for id := range strings.SplitSeq(r.URL.Query().Get("id"), ",") {
		if !idForm.MatchString(id) {
			return failure(http.StatusBadRequest, 60, "Invalid Resource Id")
		}
		reasons := []object{}
		status := v.status(id)
		if verdict := v.invalid[id]; status == "INVALID" && verdict.Message == "" {
			reasons = append(reasons, object{})
		} else if status == "INVALID" {
			reasons = append(reasons, object{"message": verdict.Message, "extended_data": verdict.Data})
		}
		data = append(data, object{"id": id, "status": status, "invalid_transactions": reasons})
	}
	return http.StatusOK, object{"data": data}
}

// height returns the number of a block, that of the newest for "", or -1.
func (v *Validator) height(id string) int {
	id = cmp.Or(id, v.head().id)
	return slices.IndexFunc(v.chain, func(b block) bool { return b.id == id })
}

func (v *Validator) limit(r *http.Request) int {
	asked, _ := strconv.Atoi(r.URL.Query().Get("limit"))
	return min(cmp.Or(asked, 100), cmp.Or(v.options.PageSize, 1000))
}

func (v *Validator) fetchState(r *http.Request, _ []byte) (int, object) {
	head := v.height(r.URL.Query().Get("head"))
	if head < 0 {
		return noBlock()
	}
	if !addressForm.MatchString(r.PathValue("address")) {
		return failure(http.StatusBadRequest, 62, "Invalid State Address")
	}
	value, ok := v.stateAt(head, StaleValue)[r.PathValue("address")]
	if !ok {
		return failure(http.StatusNotFound, 75, "State Not Found")
	}
	return http.StatusOK, object{"data": value, "head": v.chain[head].id}
}

func (v *Validator) listState(r *http.Request, _ []byte) (int, object) {
	query := r.URL.Query()
	head := v.height(query.Get("head"))
	if head < 0 {
		return noBlock()
	}
	state := v.stateAt(head, StaleListing)
	addresses := slices.DeleteFunc(slices.Collect(maps.Keys(state)), func(a string) bool { return !strings.HasPrefix(a, query.Get("address")) })
	slices.Sort(addresses)
	if query.Has("start") {
		at := slices.Index(addresses, query.Get("start"))
		if at < 0 {
			return badPaging()
		}
		addresses = addresses[at:]
	}
	data, paging := []object{}, object{}
	for i, address := range addresses {
		if i == v.limit(r) {
			paging["next_position"] = address
			break
		}
		data = append(data, object{"address": address, "data": state[address]})
	}
	return http.StatusOK, object{"data": data, "head": v.chain[head].id, "paging": paging}
}

func (v *Validator) listBlocks(r *http.Request, _ []byte) (int, object) {
	query := r.URL.Query()
	head := v.height(query.Get("head"))
	if head < 0 {
		return noBlock()
	}
	at, step := head, -1
	if query.Has("reverse") {
		at, step = 0, 1
	}
	if query.Has("start") {
		if _, err := fmt.Sscanf(query.Get("start"), "0x%x", &at); err != nil || at > head {
			return badPaging()
		}
	}
	var data []object
	for ; at >= 0 && at <= head && len(data) < v.limit(r); at += step {
		data = append(data, v.describe(at))
	}
	return http.StatusOK, object{"data": data, "head": v.chain[head].id}
}

func (v *Validator) fetchBlock(r *http.Request, _ []byte) (int, object) {
	at := v.height(r.PathValue("id"))
	if at < 0 {
		return noBlock()
	}
	return http.StatusOK, object{"data": v.describe(at)}
}

func (v *Validator) describe(height int) object {
	previous := "0000000000000000"
	if height > 0 {
		previous = v.chain[height-1].id
	}
	var batches []object
	for _, b := range v.chain[height].batches {
		var transactions []object
		for _, t := range b.transactions {
			transactions = append(transactions, object{
				"header": object{"family_name": t.Family, "family_version": t.Version}, "header_signature": t.ID, "payload": t.Payload,
			})
		}
		batches = append(batches, object{"header_signature": b.id, "transactions": transactions})
	}
	return object{
		"header":           object{"block_num": strconv.Itoa(height), "previous_block_id": previous},
		"header_signature": v.chain[height].id, "batches": batches,
	}
}
