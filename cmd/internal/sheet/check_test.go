package sheet

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestOneObjectInTwoRowsIsWarnedOf(t *testing.T) {
	for kind, want := range map[string]int{
		"puf-groth16": 1, "puf-schnorr": 1, "optical": 1, "nfc-uid": 1, "gs1": 0, "example.com.dna": 0,
	} {
		list := fmt.Sprintf("name,fingerprint\nA,%[1]s:AQAA\nB,%[1]s:AQAB\nC,\nD,\nE,%[1]s:AQAA\n", kind)
		rows, warnings, err := read(list, Options{})
		if err != nil || len(rows) != 5 || len(warnings) != want {
			t.Fatalf("%s: %d rows, warnings %q, error %v", kind, len(rows), warnings, err)
		}
		if want > 0 && !strings.HasPrefix(warnings[0], "row 6: the fingerprint is already in row 2,") {
			t.Errorf("%s: %s", kind, warnings[0])
		}
	}
}

func TestRepeatedFingerprintsAreSummedUp(t *testing.T) {
	_, warnings, err := read("name,fingerprint\n"+strings.Repeat("A,optical:AQAA\n", 1+maxWarnings+7), Options{})
	if err != nil || len(warnings) != maxWarnings+1 || warnings[maxWarnings] != "7 more rows repeat a fingerprint" {
		t.Errorf("warnings %q, error %v", warnings, err)
	}
}

func TestDoubtsAreToldAndThePlainIsNot(t *testing.T) {
	for text, want := range map[string]string{
		"name,serial_no,item_name\nA-1,A-1,Mug\n":                  `column A ("name") seems to hold the system's record ID, such as "A-1"`,
		"id,name,product_id\n7,0012,Blue mug\n":                    "give --column name=product_id --column serial=name",
		"name,Menge\nTee,1\nMate,\"2,280\"\n":                      `each row becomes one product, whatever the quantity in column B ("Menge") says, such as "2,280" in row 3`,
		"name,Qty on hand\nTea,0\n":                                "each row becomes one product",
		"name,Stock\nTea,12 pcs\n":                                 "each row becomes one product",
		"name,Einkaufspreis\nTee,3\n":                              "buyers will read column B",
		"name,unitCost\nTea,3\n":                                   "--column ignore=unitCost",
		"name,batch\nA,26/03\nB,26/03\nC,n/a\nD,L7/A":              `so it is in "26/03", "n/a", "L7/A"; to keep them as lot numbers, give --column data=batch`,
		"name,serial\nTea,17.0\n":                                  `row 2: serial "17.0" ends like a number`,
		"name,serial\nTea,89490200001234500000\n":                  "ends in zeros from its 16th digit",
		"name;serial\nTea;1,003\n":                                 "its thousands marked",
		"name\nTea\nSoma\n":                                        `row 3: "Soma" becomes a product`,
		"name,price\nA,2\nSubtotal,2\nB,3\nTotal EUR,5\n":          `row 5: "Total EUR" becomes a product`,
		"name;serial\nTea;1,003.00\n":                              "its thousands marked",
		"name,serial\nTea,17.000000\n":                             "exported as a decimal",
		"name,serial\nTea,1.23457E11\n":                            "exported as a decimal",
		"name,serial\nTea,12-Mar\n":                                "looks like a date",
		"name,serial\nTea,2026-03-12 00:00:00\n":                   "looks like a date",
		"name,serial\nTea,’00017\n":                                "starts with a mark",
		"name,serial\nTea,]d2010401234500001621A1\n":               "is a whole GS1 scan",
		"name,serial\nTea," + one:                                  "serial [a label] is a whole GS1 scan or label",
		"name,item_name\nMUG-B,Blue mug\n":                         "the system's record ID",
		"name,item_name\n0a1b2c,Mug\nkqbdef,Mug\nd3e4f5,Mug\n":     "the system's record ID",
		"Articolo,Descrizione,name\n1,Tazza,T1\n":                  "name=Descrizione",
		"name,Qtd\nChá,4\n":                                        "each row becomes one product",
		"name,Кол-во\nЧай,4\n":                                     "each row becomes one product",
		"name,Maliyet\nÇay,4\n":                                    "buyers will read column B",
		"name,batch\nA,L24/117A\n":                                 "is taken for nested packing",
		"name,serial\nTea,#N/A\n":                                  "looks like an empty cell",
		"name,serial\nTea,A\nTea total,\nMate,B\n":                 `row 3: "Tea total" becomes a product`,
		"name\tsize\n\"Tea\t1\nPizza\t12\"\n":                      "row 2: two quotation marks enclose",
		"name,serial,gtin\nA,1,4012345000016\nB,1,4012345000023\n": `row 3: serial "1" is also in row 2, under another GTIN`,

		"name,serial\nTea,1000000\nTea,2000000\nTea,3000000\n":      "",
		"name,serial\nTotal S,10\nTotal M,20\nTotal L,30\n":         "",
		"name,serial\nTotal,1\nTotal,2\nTotal,3\n":                  "",
		"name,serial\nA,2026-0312\nB,12-34-56\nC,1E11\nD,MAR-001\n": "",
		"name,item_name\nBlue mug,Mug\n":                            "",
		"name,quantity,Costume,cost\nTea,100 g,no,\nMate,1.00,no,":  "",
		"name,batch\nA,pallet-1/case-7\nB,P1/C2\nC,24-117\nD,a/b":   "",
		"name,serial\nA,1\nB,2\nC,3\nD,6\nE,1.01\nTotal,7\n":        "",
		"name,gtin\nMint,4012345000016\nTotal,4012345000016\n":      "",
		"name,serial,kind,code\nProduct,1001,Product,EAN code\n":    "",
	} {
		_, warnings, err := read(text, Options{})
		if got := strings.Join(warnings, "\n"); err != nil || !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%q: got %q, %v", text, warnings, err)
		}
	}
}

func TestCellsLoseWhatTheirExportAdded(t *testing.T) {
	for text, want := range map[string][3]string{
		"name,serial,gtin\n't Hoekje,'00017,'4012345000016":               {"'t Hoekje", "00017", "4012345000016"},
		"name;serial;gtin\nTea;'tis;4012345000016,00":                     {"Tea", "'tis", "4012345000016"},
		"name,serial\n\"Black\" tea,1":                                    {`"Black" tea`, "1"},
		"name\tserial\n\"Black tea\t1\nMate\t2":                           {`"Black tea`, "1"},
		"name\tserial\n\"Black tea\t1\n\"Green\" tea\t2":                  {`"Black tea`, "1"},
		"name\tserial\n\"Black\ttea\"\t1":                                 {"Black\ttea", "1"},
		"name\tserial\n\"Black\t1\n" + strings.Repeat("Mate\n", maxRow/4): {`"Black`, "1"},
	} {
		rows, _, err := read(text, Options{})
		if err != nil || [3]string{rows[0].Name, rows[0].Serial, rows[0].GTIN} != want {
			t.Errorf("%.60q: got %+v, %v", text, rows[:min(len(rows), 1)], err)
		}
	}
}

func TestSumsAreNoProducts(t *testing.T) {
	for _, text := range []string{
		"name,serial\nA,11\nB,12\nTotal,23",
		"name,serial\nA,1\nB,2\nSumme,3",
		"name,serial\nA,X1\nB,X2\nGrand total,2",
		"name,serial\nA,101\nB,102\nC,103\nYhteensä,306",
		"name,serial\nA,5\nB,6\nAll tea (total),11.00",
		"name,serial,gtin\nA,a,4012345000016\nB,b,4012345000023\nAll,,8024690000039",
		"name,gtin\nA,94012345000019\nB,94012345000026\nAll,188024690000045",
		"name,price\nA,1\nИтого:,1",
		"name,serial\nA,101\nB,102\nToplam,203",
		"name,serial\nA,X1\nSumma,",
		"name,serial\nColgate Total,101\nColgate Total,102\nTotal,203",
		"serial,name\nX1,A\nX2,B\nTotal,2",
	} {
		want := fmt.Sprintf("row %d: ", strings.Count(text, "\n")+1)
		if _, _, err := read(text, Options{}); err == nil || !strings.HasPrefix(err.Error(), want) || !strings.Contains(err.Error(), "the sheet's sum") {
			t.Errorf("%q: %v", text, err)
		}
	}
	_, _, err := read("name,serial\nA,11\nB,12\nA total,23\nC,21\nD,22\nC total,43\nTotal,66", Options{})
	if err == nil || strings.Count(err.Error(), "the sheet's sum") != 3 {
		t.Errorf("sums of groups: %v", err)
	}
}

func TestASerialStandsOnceForAGTIN(t *testing.T) {
	for _, gtins := range []string{",", "1,", ",1", "1,01", "1,2,1", "1,2,2", "1,2,"} {
		text := "name,serial,gtin"
		for gtin := range strings.SplitSeq(gtins, ",") {
			text += "\nTea,7," + gtin
		}
		if _, _, err := read(text, Options{}); err == nil || !strings.HasPrefix(err.Error(), fmt.Sprintf(`row %d: serial "7" is already`, 2+strings.Count(gtins, ","))) {
			t.Errorf("%q: %v", gtins, err)
		}
	}
}

func TestAllBadRowsAreNamedInOneRun(t *testing.T) {
	check := func(row Row) error {
		if row.Name == "E" {
			return errors.New("it is unfit")
		}
		return nil
	}
	_, warnings, err := read("Handle,Title,GTIN,cost\nh,A,40O2,1\nh,B,1\nh,,\nh,E\nh,\"F", Options{Check: check})
	want := `3 rows must be corrected:
row 2: GTIN "40O2" is not a number of up to 14 digits, since its character 3 is 'O'; correct it, or leave the cell empty (cell C2, of "A")
row 4: the product has no name, since Shopify leaves the title empty in the rows of further variants and pictures; fill it down for each variant, and delete the other rows
row 5: it is unfit
row 6, column B: a quotation mark opens the cell and none closes it; close or remove it`
	if err == nil || err.Error() != want || len(warnings) != 1 || !strings.Contains(warnings[0], "cost") {
		t.Errorf("got %v and %q", err, warnings)
	}
	_, _, err = read("name,gtin\n"+strings.Repeat("A,x\n", 500), Options{})
	if lines := strings.Split(fmt.Sprint(err), "\n"); len(lines) != 1+MaxProblems || lines[0] != "500 rows must be corrected, of which these are the first 20:" {
		t.Errorf("got %v", err)
	}
}
