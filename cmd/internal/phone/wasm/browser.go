//go:build js

package main

import (
	"context"
	"encoding/hex"
	"errors"
	"strings"
	"syscall/js"

	"github.com/spoqchain/spoq/cmd/internal/phone"
	"github.com/spoqchain/spoq/internal/system/webcall"
)

func text(v js.Value) string {
	if v.Type() != js.TypeString {
		return ""
	}
	return v.String()
}

func toBytes(v js.Value) []byte {
	if !v.Truthy() {
		return nil
	}
	b := make([]byte, v.Length())
	js.CopyBytesToGo(b, v)
	return b
}

func fromBytes(b []byte) js.Value {
	v := js.Global().Get("Uint8Array").New(len(b))
	js.CopyBytesToJS(v, b)
	return v
}

// await calls an async function with an AbortSignal before its arguments.
func await(ctx context.Context, function js.Value, args ...any) (js.Value, error) {
	if err := ctx.Err(); err != nil {
		return js.Value{}, err
	}
	abort := js.Global().Get("AbortController").New()
	var value js.Value
	var err error
	done := make(chan struct{})
	var resolved, rejected js.Func
	settle := func(v js.Value, failure error) any {
		value, err = v, failure
		resolved.Release()
		rejected.Release()
		close(done)
		return nil
	}
	resolved = js.FuncOf(func(_ js.Value, args []js.Value) any { return settle(args[0], nil) })
	rejected = js.FuncOf(func(_ js.Value, args []js.Value) any {
		return settle(js.Value{}, errors.New(text(args[0].Get("message"))))
	})
	function.Invoke(append([]any{abort.Get("signal")}, args...)...).Call("then", resolved, rejected)
	select {
	case <-done:
		return value, err
	case <-ctx.Done():
		abort.Call("abort")
		return js.Value{}, ctx.Err()
	}
}

// A fetcher is the function call of web.js.
type fetcher struct{ js.Value }

func (fetcher) CloseIdleConnections() {}

func (f fetcher) Call(ctx context.Context, r webcall.Request) (webcall.Reply, error) {
	header, body := map[string]any{}, js.Null()
	for name, value := range r.Header {
		header[name] = value
	}
	if r.Post {
		body = fromBytes(r.Body)
	}
	got, err := await(ctx, f.Value, r.URL, header, body, r.Limit)
	if err != nil {
		return webcall.Reply{}, err
	}
	get := func(name string) string { return text(got.Get("headers").Call("get", name)) }
	return webcall.Reply{Status: got.Get("status").Int(), Header: get, Body: toBytes(got.Get("body"))}, nil
}

// A storage is the object of that name in web.js.
type storage struct{ js js.Value }

func (s storage) Get(name string) string { return text(s.js.Call("get", name)) }

func (s storage) Set(name, value string) { s.js.Call("set", name, value) }

func (s storage) Names() []string {
	return strings.Split(text(s.js.Call("names").Call("join", "\n")), "\n")
}

// A tag is what tag.js gives.
type tag struct{ js.Value }

func (t tag) Read(ctx context.Context) (uid []byte, message []phone.Record, err error) {
	got, err := await(ctx, t.Get("read"))
	if err != nil {
		return nil, nil, err
	}
	uid, _ = hex.DecodeString(strings.ReplaceAll(text(got.Get("uid")), ":", "")) // a browser may give none
	for i := range got.Get("records").Length() {
		r := got.Get("records").Index(i)
		message = append(message, phone.Record{RecordType: text(r.Get("recordType")), MediaType: text(r.Get("mediaType")), Data: toBytes(r.Get("data"))})
	}
	return uid, message, nil
}

func (t tag) Write(ctx context.Context, r phone.Record) error {
	_, err := await(ctx, t.Get("write"), r.RecordType, r.MediaType, fromBytes(r.Data))
	return err
}

type relay struct{ tag }

func (r relay) Relay(ctx context.Context, command []byte) ([]byte, error) {
	got, err := await(ctx, r.Get("relay"), fromBytes(command))
	return toBytes(got), err
}
