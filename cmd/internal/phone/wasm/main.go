//go:build js

// Command wasm is package phone in a browser. It calls the function spoqReady, which
// the page defines, with its functions start, speak and step.
package main

import (
	"context"
	"encoding/json"
	"syscall/js"

	"github.com/spoqchain/spoq/cmd/internal/phone"
	"github.com/spoqchain/spoq/cmd/internal/verdicttext"
)

func main() {
	var p *phone.Phone
	// start takes the site as JSON, and the page's fetch and storage. It returns an error's text.
	start := func(_ js.Value, args []js.Value) any {
		var site phone.Site
		err := json.Unmarshal([]byte(args[0].String()), &site)
		if err == nil {
			p, err = phone.New(site, fetcher{args[1]}, storage{args[2]})
		}
		if err != nil {
			return err.Error()
		}
		return nil
	}
	speak := func(_ js.Value, args []js.Value) any {
		var words verdicttext.Words
		_ = json.Unmarshal([]byte(args[0].String()), &words) // what it cannot read stays English
		p.Speak(words)
		return nil
	}
	// step takes a phone.Step as an object, and a function for each screen's JSON.
	step := func(_ js.Value, args []js.Value) any {
		o := args[0]
		s := phone.Step{Do: text(o.Get("Do")), Text: text(o.Get("Text")), Note: text(o.Get("Note")), File: toBytes(o.Get("File"))}
		if t := o.Get("Tag"); t.Truthy() && t.Get("relay").Truthy() {
			s.Tag = relay{tag{t}}
		} else if t.Truthy() {
			s.Tag = tag{t}
		}
		go p.Do(context.Background(), s, func(screen phone.Screen) {
			encoded, _ := json.Marshal(screen) // it holds only texts and numbers
			args[1].Invoke(string(encoded))
		})
		return nil
	}
	js.Global().Call("spoqReady", js.FuncOf(start), js.FuncOf(speak), js.FuncOf(step))
	select {}
}
