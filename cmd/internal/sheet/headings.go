package sheet

import (
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Role is what a column means to spoq.
type Role string

// The roles. Every column that has no other is the product's data.
const (
	RoleName        Role = "name"
	RoleSerial      Role = "serial"
	RoleGTIN        Role = "gtin"
	RoleFingerprint Role = "fingerprint"
	RoleBatch       Role = "batch"
	RoleParts       Role = "parts"
	RoleData        Role = "data"
	RoleIgnore      Role = "ignore" // only by [Options.Columns]

	roleLabel Role = "label" // only in a list of labels or serials
)

// A rank says how surely a heading stands for a role. The best one gets it.
type rank int

const (
	noRank    rank = iota
	lookalike      // gets no role, only a warning
	mixed          // stands for other things too, so it gets the role if all its cells fit
	foreign        // as another system or language has it
	spelled        // spoq's own word, spelled otherwise
	exact
	named // by the user
)

var spellings = map[string]Role{
	"name": RoleName, "productname": RoleName,
	"serial": RoleSerial, "serials": RoleSerial, "serialnumber": RoleSerial, "serialnumbers": RoleSerial, "serialno": RoleSerial,
	"gtin": RoleGTIN, "gtin8": RoleGTIN, "gtin12": RoleGTIN, "gtin13": RoleGTIN, "gtin14": RoleGTIN,
	"ean": RoleGTIN, "ean8": RoleGTIN, "ean13": RoleGTIN, "upc": RoleGTIN, "upca": RoleGTIN,
	"fingerprint": RoleFingerprint, "batch": RoleBatch, "parts": RoleParts,
	"label": roleLabel, "labels": roleLabel,
}

// The patterns match a heading as [words] returns it. In them a space may be absent,
// and _ is a word's start or end.
const (
	number  = `(number|nummer|numero|num|nr|no|n|id|code)s?`
	serial  = `(serial|serien|serie) ` + number + `|` + number + ` (de|di)? seri(e|al|ale)`
	gtin    = `(gtin|ean|upc) (8|12|13|14|a)?`
	byGTIN  = `(` + gtin + `|` + number + `|product|item|variant|artikel|barcode|codice|codigo|kod|or|oder|ou| )*`
	product = `(product|item|article|produkt|artikel)`
)

var vocabulary = []struct {
	role    Role
	rank    rank
	pattern *regexp.Regexp
}{
	{RoleName, foreign, whole(product + ` (name|naam|namn|navn|title|titel|bezeichnung 1?)|(post)? title|titel|titre|titolo|titulo|(bezeichnung|benennung) 1?|` +
		`designation|libelle|denominazione|(vare)? navn|(tuote)? nimi|megnevezes|denumire|naziv|urun adı|` +
		`(nom|nome|nombre) ((du|de|del|do|de l)? (produit|article|prodotto|articolo|producto|articulo|produto))?|naam|namn|(nazwa|nazev) (produktu|towaru)?|` +
		`(название|наименование|назва) (товар[ау])?|名称|(商品|产品|產品|製品|品)名[称稱]?|상품명|제품명`)},
	{RoleName, mixed, whole(product + `|produit|prodotto|producto|produto`)},
	{RoleName, lookalike, whole(product + ` (id|description)|product template|display name|` +
		`descri(ption|zione|pcion|cao)|beschreibung|(material)? kurztext|omschrijving`)},

	{RoleSerial, foreign, whole(`(product|item|unit|device|artikel|gerate)? (` + serial + `|serial)|(numero di)? matricola|seriale|` +
		`(numer|nr) seryjny|(seriove|vyrobni) cislo|numar (de)? serie|sarjanumero|sorozatszam|seri (no|numarası)|` +
		`серииныи номер|序列号|序列號|シリアル(番号|ナンハー)|製造番号`)},
	{RoleSerial, mixed, whole(`(lot|los|batch|charge|chargen) (` + number + `)? (or|oder)? (` + serial + `|serial)|` + number + ` (de|di) (lot|lote|lotto) (` + serial + `|serie)`)},
	{RoleSerial, lookalike, part(`seria[lt]|serien|serie_|serienu|_s n_|_s nr_|_s no_|_n s_|_ser (no|nr|num)?_|_imei|_vin_|_matric[ou]l|_(unique|unit) id_|_ai 21_|` +
		`seryjn|seriov|serij|seeria|sarja(num|nro)|_s[ei] ri_|gyar(i|tasi) szam|_vyr(obne)? c|(gerate|werk|tillverknings|chassis) ` + number + `_|` +
		`fabr(ik|ikations|ication|icacion)? ` + number + `|сер[иі]([иіе]н|јск)|заводс|_(зав|сер) no_|σειρ(ιακ|ας)|` +
		`序列|序号|序號|流水[号號]|出厂编号|机身[号码]|_sn[码碼号號]|シリアル|製造?番|일련|시리얼|제조 번호|تسلسل|سریال|סידורי|ซีเรียล|सीरियल`)},

	{RoleGTIN, foreign, whole(byGTIN + gtin + byGTIN)},
	{RoleGTIN, mixed, whole(byGTIN + gtin + `(` + byGTIN + `|isbn|jan|asin)*`)},
	{RoleGTIN, lookalike, part(`gtin|_ean|_upc(_|\d|a_|e_|code)|_jan (code|コート)|bar [ck]od|strich code|code s? (a)? barre|codigo (de)? barra|codice (a)? barre|` +
		`_cod[ie]? (de)? barr?[ae]|gencod|global trade item|_jan_|_udi di_|streepjes|kreskow|ci?arovy|crt(na|icni) kod|stre(ck|g|k) kod|viivakood|vonalkod|ma vach|` +
		`штрих|бар код|条形?码|條形?碼|ハーコート|바코드|بار[كک]و?د|ברקוד|บาร์โค้ด`)},
}

// What other columns may hold, and which the producer should know about.
var (
	quantityHeading = part(`quantit|_qty|_qte_|_qta_|cantidad|quantidade|menge_|anzahl|bestand_|_stuck|_stock_|_on hand_|_count_|_units_|_pieces_|` +
		`_(stk|anz|cant|qtde?|q ta|pcs|qoh|inventory|available|unidades|adet|maara|pocet)_|_aantal|voorraad|_antall?_|_ilosc|mnozstv|giacenza|existencias|` +
		`mennyiseg|miktar|cantitate|kolicina|jumlah|so luong|ποσοτητα|количество|кол во|остаток|кількість|数量|在庫|库存|수량|كمية`)
	costHeading = part(`_(unit|avg|std)? costs?_|_markup_|_cost price|_cogs_|(purchase|purchasing|buying|buy|supplier|vendor|standard|valuation) (price|rate)|_margins?_|_marge_|_profit_|` +
		`einkauf|einstands|_ek_|kosten_|_prix (d achat|de revient)|_couts?_|_cost[oei]s?_|_custos?_|prezzo (d|di)? acquisto|pre(cio|co) (de)? compra|` +
		`inkoop|kostprij?s|(inkop|innkjøp|indkøb)spris|ostohinta|cena zakupu|nakupni cena|nabavna|beszerzesi|alıs fiyat|maliyet|_koszt|` +
		`себестоим|закупочн|цена закупки|成本|进价|采购价|原価|仕入(価|単|値)|원가`)
	sumName = whole(`(grand|sub)? totals?|sum|(gesamt|zwischen|end)? (summe|ergebnis)|gesamt|insgesamt|(sous)? total (general|geral)?|somme|totale (complessivo)?|` +
		`suma|soma|totaal|eindtotaal|summa|totalt|razem|celkem|spolu|ukupno|osszesen|yhteensa|i alt|(genel|ara)? toplam|tong cong|` +
		`συνολο|итого?|всего|всього|разом|[合总總総小][计計]|합계|총계|المجموع|الإجمالي`)
)

func whole(pattern string) *regexp.Regexp { return part(`^ (` + pattern + `) $`) }

func part(pattern string) *regexp.Regexp {
	return regexp.MustCompile(strings.NewReplacer(" ", " ?", "_", " ").Replace(unaccented(pattern)))
}

func unaccented(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsMark(r) {
			return -1
		}
		return r
	}, norm.NFKD.String(text))
}

var camelCase = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)

// words returns a heading's words in lower case and without accents, with one space
// before and after each.
func words(heading string) string {
	const longest = 120 // bytes of any heading that means something
	if len(heading) > longest {
		return ""
	}
	heading = strings.ToLower(camelCase.ReplaceAllString(unaccented(heading), "$1 $2"))
	return " " + strings.Join(strings.FieldsFunc(heading, func(r rune) bool { return !inWord(r) }), " ") + " "
}

func inWord(r rune) bool { return unicode.IsLetter(r) || unicode.IsDigit(r) }

// fold drops a heading's case, spacing and punctuation.
func fold(heading string) string {
	return strings.Map(func(r rune) rune {
		if inWord(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// meaning returns what a heading stands for, and how surely.
func meaning(heading string) (Role, rank) {
	folded := fold(heading)
	if role, ok := spellings[folded]; ok && string(role) == folded {
		return role, exact
	} else if ok {
		return role, spelled
	}
	role, best, text := RoleData, noRank, words(heading)
	for _, v := range vocabulary {
		if v.rank > best && v.pattern.MatchString(text) {
			role, best = v.role, v.rank
		}
	}
	return role, best
}

// Identifies reports whether a heading is a usual one for what tells products apart.
func Identifies(heading string) (Role, bool) {
	role, rank := meaning(heading)
	return role, rank >= spelled && (role == RoleSerial || role == RoleGTIN || role == RoleFingerprint || role == RoleParts)
}
