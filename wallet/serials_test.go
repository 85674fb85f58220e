package wallet_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/origin"
	"github.com/spoqchain/spoq/wallet"
)

const greenGTIN, blackGTIN = "04012345000016", "04012345000023"

func twins() []wallet.Product {
	return []wallet.Product{
		{Name: "Green", Serial: "1", GTIN: greenGTIN[1:]}, {Name: "Black", Serial: "1", GTIN: blackGTIN},
		{Name: "Green", Serial: "2", GTIN: greenGTIN}, {Name: "Loose", Serial: "3"},
		{Name: "Odd", Serial: "a (10) b", GTIN: "17"}, {Name: "Marked", Serial: "'2"},
	}
}

// The producer has a catalog and a later holder an index, which must agree.
func TestEveryWayToNameAProduct(t *testing.T) {
	w := newWorld(t)
	maker, shop := w.member("Maker", bothRoles), w.member("Shop", entries.Intermediary)
	lot, other := maker.publish("lot", twins()), maker.publish("other", tins(6))
	maker.hand(lot.Asset, shop)
	nowhere := lot.label(0)
	nowhere.Position++
	for _, holder := range []*actor{maker, shop} {
		for text, row := range map[string]int{
			"(01)" + greenGTIN + "(21)1": 0, "]d201" + blackGTIN + "10L7\x1d211": 1, "https://id.example/01/" + blackGTIN + "/21/1": 1,
			"https://check.example/#" + lot.label(1).URI(): 1, "2": 2, "(01)" + greenGTIN + "(21)2(17)270930": 2,
			"(01)" + greenGTIN + "(21)3": 3, "'3": 3, "(01)017(21)a (10) b": 4, "'2": 5,
		} {
			if item, _, err := holder.Label(ctx, lot.Asset, text); err != nil || item.Label != lot.label(row) {
				t.Errorf("%q gives %v, %v", text, item.Name, err)
			}
		}
		for text, want := range map[string]string{
			"1":                              "has 2 products with the serial \"1\", under different GTINs",
			"(01)" + blackGTIN + "(21)2":     `no product with the serial "2" and the GTIN ` + blackGTIN,
			"01" + greenGTIN + "10L7212":     "a barcode without a serial",
			"01" + greenGTIN + "21217270930": "may have dropped a separator",
			other.label(2).URI():             "no product with that label",
			nowhere.URI():                    "no product with that label",
			lot.label(2).URI()[:180]:         "no product with that label",
		} {
			wantError(t, errOf(labelOf(holder, lot.Asset, text)), want)
		}
	}

	_, err := shop.Split(ctx, lot.Asset, wallet.SubBatch{Name: "north", Serials: []string{"1", "2", "X", lot.label(2).URI()}})
	var missed []string
	for _, one := range err.(interface{ Unwrap() []error }).Unwrap() {
		miss, _ := errors.AsType[wallet.SerialError](one)
		missed = append(missed, miss.Serial())
	}
	if !slices.Equal(missed, []string{"1", "X", lot.label(2).URI()}) || !strings.Contains(err.Error(), "and 2 more") {
		t.Errorf("missed %q: %v", missed, err)
	}

	north := shop.split(lot.Asset, "north", "(01)"+blackGTIN+"(21)1")
	wantEqual(t, "a serial whose twin is elsewhere", must(shop.Sell(ctx, north, []string{"1"}))[0].Name, "Black")
	wantError(t, errOf(shop.Unpack(ctx, lot.Asset, lot.label(1).URI())), "no longer holds the product with that label")
	ok(maker.RecallSerials(ctx, lot.Asset, []string{lot.label(0).URI()}))
	maker.want(origin.Flagged, lot.label(0), origin.Recalled)
	maker.want(origin.Verified, lot.label(1))
}

func labelOf(a *actor, asset entries.Address, serial string) (wallet.Item, error) {
	item, _, err := a.Label(ctx, asset, serial)
	return item, err
}

func TestProductsThatShareASerialAreSoldResolvedAndBuiltIn(t *testing.T) {
	maker := newWorld(t).member("Maker", bothRoles)
	lot := maker.publish("lot", twins())
	green, black := "(01)"+greenGTIN+"(21)1", lot.label(1).URI()
	wantError(t, errOf(maker.ResolveAll(ctx, []string{"1"}, wallet.AsPart)), "any of several products")
	wantError(t, errOf(maker.Resolve(ctx, black)), "of that label's product")
	packed := must(maker.ResolveAll(ctx, []string{green, black}, wallet.AsPart))

	sales := must(maker.Sell(ctx, lot.Asset, []string{green, black}))
	wantError(t, errOf(maker.Resolve(ctx, "1")), "any of 2 assets")
	loose := must(maker.ResolveAll(ctx, []string{green, black}, wallet.Exact))
	if !slices.Equal(loose, packed) || sales[0].Asset != loose[0] || sales[1].Name != "Black" {
		t.Fatalf("sold %v as %v, which were %v", sales[0].Asset, loose, packed)
	}
	ok(maker.Cancel(ctx, loose[0]))
	wantError(t, errOf(maker.Sell(ctx, loose[0], []string{black})), "is one product")
	must(maker.Sell(ctx, loose[0], []string{green}))

	again := maker.publish("again", twins())
	kit := must(maker.tryProduct(wallet.Product{Name: "Kit", Parts: must(maker.ResolveAll(ctx, []string{again.label(1).URI()}, wallet.AsPart))}))
	wantEqual(t, "the part", maker.want(origin.Verified, kit.label(0)).Parts[0].Product.Name, "Black")
	wantEqual(t, "a product published alone", must(maker.Resolve(ctx, kit.label(0).URI())), kit.Asset)
}

func TestASerialIsRepeatedOnlyUnderAnotherGTIN(t *testing.T) {
	maker := newWorld(t).member("Maker", entries.Producer)
	for _, gtins := range [][]string{{"", ""}, {"1", ""}, {"", "1"}, {"1", "01"}, {"1", "2", "1"}} {
		var products []wallet.Product
		for _, gtin := range gtins {
			products = append(products, wallet.Product{Name: "Tea", Serial: "7", GTIN: gtin})
		}
		wantError(t, errOf(maker.tryPublish("lot", products)), `the serial "7" is repeated`)
	}
}
