package optical_test

import (
	"context"
	"fmt"
	"image"
	"image/draw"
	"log"
	"math/rand/v2"

	"github.com/spoqchain/spoq/fingerprint"
	"github.com/spoqchain/spoq/fingerprint/optical"
)

// photograph stands in for what [image.Decode] returns: the specks of an object,
// seen with some zoom.
func photograph(object uint64, zoom int) image.Image {
	picture, random := image.NewGray(image.Rect(0, 0, 200*zoom, 200*zoom)), rand.New(rand.NewPCG(object, 0))
	draw.Draw(picture, picture.Rect, image.White, image.Point{}, draw.Src)
	for range 120 {
		x, y := 5+random.IntN(190), 5+random.IntN(190)
		draw.Draw(picture, image.Rect(x*zoom, y*zoom, (x+2)*zoom, (y+2)*zoom), image.Black, image.Point{}, draw.Src)
	}
	return picture
}

func Example() {
	atFactory, inShop, ofAnother := photograph(1, 4), photograph(1, 3), photograph(2, 3)

	enrolled, err := optical.Enroll(atFactory)
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	fmt.Println(optical.NewChecker(inShop).Check(ctx, enrolled.Data, fingerprint.Product{}))
	fmt.Println(optical.NewChecker(ofAnother).Check(ctx, enrolled.Data, fingerprint.Product{}))
	// Output:
	// <nil>
	// the object does not match its record: its speck pattern is not the enrolled one
}
