package sheet

import (
	"reflect"
	"strings"
	"testing"
)

func TestHeadingsOfOtherSystemsAndLanguages(t *testing.T) {
	for want, headings := range map[Role]string{
		RoleName: "Title|Product|Item Name|item_name|Artikelbezeichnung|Produktname|Nom du produit|Désignation|Nombre|Nome prodotto|Название|商品名|Bezeichnung 1|Libellé|Varenavn|Ürün Adı|产品名称|상품명",
		RoleSerial: "Seriennummer|Serien-Nr.|Serial Nr|Lot/Serial Number|Los-/Seriennummer|N° de série|Numéro de série|Nº de serie|Número de série|" +
			"Numero di serie|Matricola|Serienummer|Numer seryjny|Sériové číslo|Seri numarası|Серийный номер|序列号|シリアル番号|ItemSerialNumber|SERIAL_NUM",
		RoleGTIN: "EAN-Code|EAN Nr.|GTIN/EAN|Code EAN 13|Codice EAN|UPC Code|GTIN, UPC, EAN, or ISBN|product_gtin|EAN Barcode",
	} {
		for heading := range strings.SplitSeq(headings, "|") {
			if role, rank := meaning(heading); role != want || rank < mixed {
				t.Errorf("%q stands for %s, with the rank %d", heading, role, rank)
			}
		}
	}
	for want, headings := range map[Role]string{
		RoleSerial: "S/N|SN|Serial number (21)|Parent serial|Série|Fabriknummer|IMEI|Ser. No.|Заводской номер|일련번호|Hersteller-Seriennr|" +
			"N/S|Fabr.-Nr.|Gerätenummer|Gyári szám|Výrobné číslo|Serijos numeris|Số sê-ri|Серійний номер|Сериен номер|Зав. №|SN码|出厂编号|מספר סידורי|หมายเลขซีเรียล|सीरियल नंबर",
		RoleGTIN: "Barcode|Variant Barcode|Case GTIN|Strichcode|Code-barres|Código de barras|Codice a barre|Kod kreskowy|Штрих-код|条形码|バーコード|JANコード|" +
			"Cód. barras|Cod de bare|Čiarový kód|Баркод|Mã vạch|ברקוד|Global Trade Item Number",
	} {
		for heading := range strings.SplitSeq(headings, "|") {
			if role, rank := meaning(heading); role != want || rank != lookalike {
				t.Errorf("%q stands for %s, with the rank %d", heading, role, rank)
			}
		}
	}
	for heading := range strings.SplitSeq("Clean|Bean type|Series|Brand Name|Option1 Name|Item Code|Code|No|Upcoming|Batch No|Size|Vintage|Fabric|Service|Users|", "|") {
		if role, _ := meaning(heading); role != RoleData {
			t.Errorf("%q stands for %s", heading, role)
		}
	}
}

func TestColumnsGetTheirRoles(t *testing.T) {
	const gtin = "4012345000016"
	data := func(heading, cell string) map[string]string { return map[string]string{heading: cell} }
	for _, c := range []struct {
		text, columns string
		want          Row
		warning       string
	}{
		{"Titel;Serien-Nr.;EAN Code\nTee;1;" + gtin, "", Row{Name: "Tee", Serial: "1", GTIN: gtin}, ""},
		{"Product,Title\nMugs,Blue mug", "", Row{Name: "Blue mug", Data: data("Product", "Mugs")}, ""},
		{"Title,name\nDr,Mug", "", Row{Name: "Mug", Data: data("Title", "Dr")}, ""},
		{"Product,Serial Nr\nname\nMug", "", Row{Name: "Mug"}, ""},
		{"name,Seriennummer,serial\nMug,1,2", "", Row{Name: "Mug", Serial: "2", Data: data("Seriennummer", "1")}, ""},
		{"name,Seriennummer,serial\nMug,1,", "", Row{Name: "Mug", Data: data("Seriennummer", "1")}, "--column serial=Seriennummer"},
		{"name,Matricola,Serial Nr\nMug,1,2", "", Row{Name: "Mug", Serial: "1", Data: data("Serial Nr", "2")}, `--column "serial=Serial Nr"`},
		{"name,Lot/Serial Number\nMug,L7\nMug,L7", "", Row{Name: "Mug", Data: data("Lot/Serial Number", "L7")}, "its cell in row 3 does not fit"},
		{"name,EAN or ISBN\nBook,080442957X", "", Row{Name: "Book", Data: data("EAN or ISBN", "080442957X")}, "its cell in row 2 does not fit"},
		{"name,code $(x)\nMug," + gtin, "", Row{Name: "Mug", Data: data("code $(x)", gtin)}, "--column gtin=B,"},
		{"Ware;Nr;Kosten\nTee;1;3", "name=ware|serial=Nr|ignore=Kosten", Row{Name: "Tee", Serial: "1"}, ""},
		{"Stock list\nWare\nTee", "name=Ware", Row{Name: "Tee"}, ""},
		{"name,item_name\nSN1,Mug", "name=item_name|serial=name", Row{Name: "Mug", Serial: "SN1"}, ""},
		{"name,EAN,UPC\nMug,1," + gtin, "gtin=UPC|data=EAN", Row{Name: "Mug", GTIN: gtin, Data: data("EAN", "1")}, ""},
		{"name,batch\nMug,24/117", "data=batch", Row{Name: "Mug", Data: data("batch", "24/117")}, ""},
		{"name,batch\nMug,1/2", "batch=batch", Row{Name: "Mug", Batch: []string{"1", "2"}}, ""},
		{",name,x,x\n0,Mug,1,2", "ignore=A|serial=D", Row{Name: "Mug", Serial: "2", Data: data("x", "1")}, ""},
		{"Stock list\nWare,Nr\nTee,1", "name=A|serial=B", Row{Name: "Tee", Serial: "1"}, ""},
	} {
		rows, warnings, err := read(c.text, Options{Columns: strings.FieldsFunc(c.columns, func(r rune) bool { return r == '|' })})
		if err != nil {
			t.Errorf("%q: %v", c.text, err)
			continue
		}
		rows[0].Line = 0
		if got := strings.Join(warnings, "\n"); !reflect.DeepEqual(rows[0], c.want) || !strings.Contains(got, c.warning) || c.warning == "" && got != "" {
			t.Errorf("%q: got %+v, %q", c.text, rows[0], warnings)
		}
	}
}

func TestChoicesThatCannotBeFollowed(t *testing.T) {
	for columns, want := range map[string]string{
		"serial":                      "takes ROLE=HEADING",
		"=Nr":                         "takes ROLE=HEADING",
		"price=Nr":                    "takes ROLE=HEADING",
		"serial=Nr|serial=x":          "two columns as serial",
		"serial=Nr|gtin=Nr":           "as both serial and gtin",
		"serial=Number":               `no column is headed "Number", as --column has it; the headings are "name", "Nr"`,
		"serial=x":                    "several columns are headed",
		"ignore=name|data=C|ignore=D": "no column is left for the products' names",
	} {
		if _, _, err := read("name,Nr,x,x\nMug,1,2,3", Options{Columns: strings.Split(columns, "|")}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", columns, err, want)
		}
	}
	if _, _, err := read("Ware\nTee", Options{Columns: []string{"name=Artikel"}}); err == nil || !strings.Contains(err.Error(), `has the heading "Artikel"`) {
		t.Errorf("a heading that is nowhere: %v", err)
	}
	if _, _, err := read("name\nTee", Options{Worksheet: "A"}); err == nil || !strings.Contains(err.Error(), "this file is text") {
		t.Errorf("a worksheet of a text file: %v", err)
	}
}

func TestARefusalUnderAForeignHeadingNamesTheWayOut(t *testing.T) {
	_, warnings, err := read("name,EAN-Code\nTee,keiner", Options{})
	if err == nil || len(warnings) != 1 || !strings.Contains(warnings[0], `--column "data=EAN-Code"`) {
		t.Errorf("got %q, %v", warnings, err)
	}
}
