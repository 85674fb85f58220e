package demo

import (
	"context"
	"encoding/json"

	"github.com/spoqchain/spoq/entries"
	"github.com/spoqchain/spoq/wallet"
)

func (p *play) pallet(ctx context.Context) error {
	p.title("A mixed pallet")
	goods := []entries.Address{p.shelf}
	for supplier, name := range map[*wallet.Wallet]string{p.mill: "Sack of flour", p.dairy: "Wheel of cheese"} {
		product, err := supplier.PublishProduct(ctx, wallet.Product{Name: name}, wallet.PublishOptions{})
		if err == nil {
			_, err = ship(ctx, supplier, p.wholesaler, product.Asset)
		}
		if err != nil {
			return err
		}
		goods = append(goods, product.Asset)
	}
	pallet, err := p.wholesaler.Pack(ctx, goods, "Friday's pallet")
	if err != nil {
		return err
	}
	if _, err := p.wholesaler.Log(ctx, pallet, wallet.Action{Name: "Kept cool", Data: json.RawMessage(`{"celsius":6}`), Visible: wallet.ToLabel}); err != nil {
		return err
	}
	receipt, err := ship(ctx, p.wholesaler, p.shop, pallet)
	if err != nil {
		return err
	}
	p.say("It packs the tins with a mill's flour and a dairy's cheese. One call then logs the")
	p.say("temperature for all %d products, and one moves them to the shop.", receipt.Products)
	taken, err := p.shop.TakeOut(ctx, pallet)
	if err == nil {
		p.say("The shop takes out the %d assets, and can open their products and no others.", len(taken))
	}
	return err
}
