//go:build js

// Command codes is package qr in a browser's worker. It is a program of its own, so that
// only those who scan or show a code load it. It calls the function spoqReady with its
// functions read and draw.
package main

import (
	"bytes"
	"errors"
	"image"
	"syscall/js"

	"github.com/spoqchain/spoq/cmd/internal/qr"
)

func main() {
	// read takes an ImageData, and returns the text or the name of a problem.
	read := func(_ js.Value, args []js.Value) any {
		picture := image.NewRGBA(image.Rect(0, 0, args[0].Get("width").Int(), args[0].Get("height").Int()))
		js.CopyBytesToGo(picture.Pix, args[0].Get("data"))
		switch text, err := qr.Read(picture); {
		case err == nil:
			return map[string]any{"text": text}
		case errors.Is(err, qr.ErrForeign):
			return map[string]any{"problem": "foreign-code"}
		case errors.Is(err, qr.ErrNoCode):
			return map[string]any{"problem": "no-picture"}
		}
		return map[string]any{"problem": "several-codes"}
	}
	// draw takes a text, and returns a PNG file, or null if it fits no code.
	draw := func(_ js.Value, args []js.Value) any {
		var file bytes.Buffer
		if qr.PNG(&file, args[0].String()) != nil {
			return nil
		}
		png := js.Global().Get("Uint8Array").New(file.Len())
		js.CopyBytesToJS(png, file.Bytes())
		return png
	}
	js.Global().Call("spoqReady", js.FuncOf(read), js.FuncOf(draw))
	select {}
}
