package lists

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// Field is what a column becomes in an entry.
type Field string

// The fields. A column that is Meta is kept in an entry's meta, under its header.
const (
	URL          Field = "url"
	Name         Field = "name"
	Introduction Field = "introduction"
	Category     Field = "category"
	Tags         Field = "tags"
	ExternalID   Field = "externalId"
	Creator      Field = "creator"
	License      Field = "license"
	SourcePage   Field = "sourcePage"
	Checksum     Field = "checksum"
	Line         Field = "line"
	Meta         Field = "meta"
	Ignore       Field = "ignore"
)

// Fields lists every Field.
var Fields = []Field{URL, Name, Introduction, Category, Tags, ExternalID, Creator, License, SourcePage, Checksum, Line, Meta, Ignore}

// Column pairs a column with its field. In Options, Header may also be the column's number, from 1.
type Column struct {
	Field  Field  `json:"field"`
	Header string `json:"header"`
}

// ParseColumn reads FIELD=HEADER. FIELD may be any usual name of a field, such as title.
func ParseColumn(text string) (Column, error) {
	name, header, _ := strings.Cut(text, "=")
	if trim(header) == "" {
		return Column{}, fmt.Errorf("%q should be FIELD=HEADER, such as url=Photo", text)
	}
	column := Column{Field: Field(name), Header: trim(header)}
	key := parseHeading(name).key
	if at := slices.IndexFunc(Fields, func(f Field) bool { return strings.EqualFold(string(f), key) }); at >= 0 {
		column.Field = Fields[at]
	} else if usual, ok := usualNames[key]; ok {
		column.Field = usual.field
	}
	return column, checkFields([]Column{column})
}

func checkFields(columns []Column) error {
	for _, column := range columns {
		if !slices.Contains(Fields, column.Field) {
			return fmt.Errorf("%q is not a field; the fields are %s", column.Field, strings.Trim(fmt.Sprint(Fields), "[]"))
		}
	}
	return nil
}

type usualName struct {
	field Field
	rank  int // of two columns for one field, the lower rank gets it
}

// usualNames is keyed by a heading's key.
var usualNames = func() map[string]usualName {
	names := map[string]usualName{}
	for field, keys := range map[Field]string{
		Name: `name title imagetitle phototitle imagename productname producttitle itemname itemtitle posttitle headline
			titel bezeichnung produktname artikelname titre nom título titulo nombre nome titolo naam 名称 标题 名前 タイトル название filename`,
		Introduction: `introduction caption imagecaption description imagedescription photodescription productdescription itemdescription
			shortdescription desc summary alttext imagealttext imagealt alt text bodyhtml beschreibung descripción descripcion
			descrizione descrição légende omschrijving 简介 描述 説明 описание`,
		Category: `category categories productcategory categoryname producttype kategorie catégorie categoría categoria categorie 分类 カテゴリ категория`,
		Tags:     `tags tag taglist keywords keyword schlagwörter stichwörter motsclés etiquetas 标签 タグ теги`,
		ExternalID: `externalid sku variantsku productsku itemsku sellersku productcodesku customlabel id imageid photoid pictureid productid itemid assetid
			identifier uid uuid guid artikelnummer 编号 артикул`,
		Creator: `creator author photographer artist authorname creatorname photographername artistname photographerusername credit
			byline attribution ownername userlogin autor auteur autore urheber fotograf 作者 автор`,
		License:    `license licence licensename licencename licenseurl licenceurl rights lizenz licencia licenza 许可 лицензия`,
		SourcePage: `sourcepage pageurl landingpage landingurl originallandingurl foreignlandingurl permalink producturl productpage descriptionurl`,
		Checksum:   `checksum sha256 sha1 md5`,
	} {
		for rank, key := range strings.Fields(keys) {
			names[key] = usualName{field, rank}
		}
	}
	return names
}()

var (
	pictureWords = setOf(`image images img imgs photo photos picture pictures pic pics media gallery download
		bild bilder foto fotos imagen imagem immagine afbeelding 图片 图片链接 图片地址 画像 фото изображение`)
	linkWords = setOf("url urls uri link links src href 链接 网址 ссылка")
	pageWords = setOf("page landing permalink references profile website homepage html license licence credit credits attribution copyright rights terms video audio sound")

	// lesserWords rank the columns that hold another size or a copy of a picture, or
	// a picture of something else. A column with none of them has rank 0.
	lesserWords = func() map[string]int {
		ranks := map[string]int{}
		for i, words := range []string{
			"original orig full fullsize hires raw",
			"large big zoom xl",
			"medium regular webformat",
			"small preview lowres low resized crop cropped watermarked",
			"thumb thumbs thumbnail thumbnails tiny mini square vorschau vorschaubild miniature miniatura 缩略图",
			"source mirror backup fallback cached flickr sizes formats renditions srcset",
			"avatar logo icon favicon swatch user author photographer",
		} {
			for word := range strings.FieldsSeq(words) {
				ranks[word] = i + 1
			}
		}
		return ranks
	}()
	// flickrSizes are the letters in url_o, url_l and so on.
	flickrSizes = map[string]string{"o": "original", "l": "large", "c": "medium", "z": "medium", "m": "small", "n": "small", "s": "small", "t": "thumb", "q": "thumb", "sq": "thumb"}

	headerWord = regexp.MustCompile(`\p{Lu}{2,}s?\b|\p{Lu}?\p{Ll}+|\p{Lu}+|\pL+|\d+`)
	joinedLink = regexp.MustCompile(`^(.{3,})(urls?|links?|src)$`)
)

// Two ranks of lesserWords.
const (
	originalRank = 1
	largeRank    = 2 // the last that is still a picture at full size
)

// heading is what a column's header says about it.
type heading struct {
	key string // its letters and digits, in lower case

	pictures int  // how many of its words mean a picture
	link     bool // it ends in a word for a picture or a URL, as "Image 2" does and "Image width" does not
	plain    bool // it has only such words
	page     bool
	lesser   int
}

func parseHeading(header string) heading {
	header = firstRunes(header, longestLabel)
	h := heading{plain: true}
	h.key = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, header)

	var words []string
	for _, word := range headerWord.FindAllString(header, -1) {
		word = strings.ToLower(word)
		if parts := joinedLink.FindStringSubmatch(word); parts != nil && word != "permalink" {
			words = append(words, parts[1:]...)
		} else if !unicode.IsDigit(rune(word[0])) {
			words = append(words, word)
		}
	}
	if len(words) == 2 && words[0] == "url" && flickrSizes[words[1]] != "" {
		words[1] = flickrSizes[words[1]]
	}
	for _, word := range words {
		if pictureWords[word] {
			h.pictures++
		}
		h.link = pictureWords[word] || linkWords[word]
		h.plain = h.plain && h.link
		h.page = h.page || pageWords[word]
		h.lesser = max(h.lesser, lesserWords[word])
	}
	h.plain = h.plain && h.link
	return h
}
