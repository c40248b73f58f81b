//go:build compat

package compat

import (
	"bytes"
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// client is a Go file in the making that uses every exported name in each way
// that a program could. It is compiled and never run. The compiler is the judge,
// so a type may move behind an alias and a method may become a promoted one.
type client struct {
	body    bytes.Buffer
	imports []string
	// A type that is unexported or internal has no name for a program, which can
	// still hold a value of it and use its members. hidden maps each such type to a
	// variable that points at one.
	hidden map[*types.TypeName]string
	names  int
}

func generateClient(packages []*types.Package) []byte {
	c := &client{hidden: map[*types.TypeName]string{}}
	var file bytes.Buffer
	file.WriteString("package client\n")
	for _, pkg := range packages {
		fmt.Fprintf(&file, "import _ %q\n", pkg.Path())
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				c.use(object)
			}
		}
	}
	for _, path := range c.imports {
		fmt.Fprintf(&file, "import %s %q\n", importName(path), path)
	}
	return append(file.Bytes(), c.body.Bytes()...)
}

func (c *client) use(object types.Object) {
	label, name := object.Pkg().Name()+"."+object.Name(), c.qualify(object.Pkg())+"."+object.Name()
	if generic, ok := object.Type().(interface{ TypeParams() *types.TypeParamList }); ok && generic.TypeParams().Len() > 0 {
		// Inside a function with the same type parameters, it can be used like any other name.
		var declared, passed []string
		for param := range generic.TypeParams().TypeParams() {
			declared = append(declared, param.Obj().Name()+" "+c.spell(param.Constraint()))
			passed = append(passed, param.Obj().Name())
		}
		c.line(label, "func _[%s,]() {", strings.Join(declared, ", "))
		defer c.line(label, "}")
		name += "[" + strings.Join(passed, ", ") + "]"
	}
	switch object := object.(type) {
	case *types.Const:
		c.useConstant(label, name, object)
	case *types.Var:
		c.expect(label, "&"+name, types.NewPointer(object.Type()))
	case *types.Func:
		c.expect(label, name, plain(object.Signature()))
	case *types.TypeName:
		c.useType(label, name, object.Type())
		c.useMembers(label, "new("+name+")", object.Type())
	}
}

func (c *client) useConstant(label, name string, object *types.Const) {
	value := object.Val().ExactString()
	if object.Val().Kind() == constant.Float {
		value = strings.Replace(value, "/", ".0/", 1) // an exact float is written as a fraction
	}
	// If the value differs, the key false appears twice.
	c.line(label+" (its value)", "var _ = map[bool]int{false: 0, %s == %s: 0}", name, value)
	if basic, ok := object.Type().(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
		underlying := types.Default(basic).String()
		if basic.Info()&types.IsNumeric != 0 {
			underlying = "float64"
		}
		own := c.newName()
		c.line(label+" (untyped)", "type %s %s; const _ %s = %s", own, underlying, own, name)
		return
	}
	c.expect(label, "new("+name+")", types.NewPointer(object.Type()))
}

// useType uses a type in the ways that need its name.
func (c *client) useType(label, name string, typ types.Type) {
	switch underlying := typ.Underlying().(type) {
	case *types.Struct:
		// A literal cannot set a promoted field, so a field may not move into an embedded struct.
		for field := range underlying.Fields() {
			if field.Exported() {
				c.line(label+"."+field.Name(), "var _ = %s{%s: new(%[1]s).%[2]s}", name, field.Name())
			}
		}
	case *types.Interface:
		// A program's own implementation must still satisfy it.
		methods := slices.Collect(underlying.Methods())
		if !slices.ContainsFunc(methods, func(m *types.Func) bool { return !m.Exported() || len(hiddenIn(m.Type())) > 0 }) {
			c.line(label+" (implemented)", "var _ %s = (%s)(nil)", name, c.spell(types.NewInterfaceType(methods, nil)))
		}
		return
	default:
		if len(hiddenIn(underlying)) == 0 {
			c.line(label+" (underlying type)", "var _ = (*%s)(new(%s))", c.spell(underlying), name)
		}
	}
	for method := range types.NewMethodSet(typ).Methods() {
		if method.Obj().Exported() {
			c.line(label+"."+method.Obj().Name()+" (value receiver)", "var _ = %s.%s", name, method.Obj().Name())
		}
	}
}

// useMembers uses the fields and methods, promoted ones too, of what pointer points at.
func (c *client) useMembers(label, pointer string, typ types.Type) {
	value := "(*" + pointer + ")"
	if types.Comparable(typ) {
		c.line(label+" (comparable)", "var _ = %s == %[1]s", value)
	}
	for _, name := range memberNames(typ) {
		switch member, _, _ := types.LookupFieldOrMethod(typ, true, nil, name); member := member.(type) {
		case *types.Var:
			c.expect(label+"."+name, "&"+value+"."+name, types.NewPointer(member.Type()))
		case *types.Func:
			c.expect(label+"."+name, value+"."+name, plain(member.Signature()))
		}
	}
}

// expect requires an expression to have a type. Pointer and function types must match exactly.
func (c *client) expect(label, expression string, typ types.Type) {
	spelled, hidden := c.spell(typ), hiddenIn(typ)
	if len(hidden) == 0 {
		c.line(label, "var _ %s = %s", spelled, expression)
		return
	}

	// The compiler infers each hidden type as a type parameter, whatever it is called today.
	var params, pointers []string
	for _, named := range hidden {
		param := c.newName()
		spelled = regexp.MustCompile(`\b`+regexp.QuoteMeta(c.spell(named))+`\b`).ReplaceAllString(spelled, param)
		params, pointers = append(params, param), append(pointers, c.newName())
	}
	infer := c.newName()
	c.line(label, "func %s[%s any](%s) (_ *%s) { return }", infer, strings.Join(params, ", "), spelled, strings.Join(params, ", _ *"))
	c.line(label, "var %s = %s(%s)", strings.Join(pointers, ", "), infer, expression)
	for i, named := range hidden {
		if earlier, met := c.hidden[named.Obj()]; met {
			c.line(label, "var _ = %s == %s", earlier, pointers[i])
			continue
		}
		c.hidden[named.Obj()] = pointers[i]
		if strings.HasPrefix(named.Obj().Pkg().Path(), module) {
			c.useMembers(label+" > "+named.Obj().Name(), pointers[i], named)
		}
	}
}

// line writes a declaration. The compiler's complaints about it begin with label, in place of a file's name.
func (c *client) line(label, format string, args ...any) {
	fmt.Fprintf(&c.body, "//line %s:1\n%s\n", label, fmt.Sprintf(format, args...))
}

func (c *client) newName() string {
	c.names++
	return fmt.Sprint("x", c.names)
}

func (c *client) spell(typ types.Type) string { return types.TypeString(typ, c.qualify) }

func (c *client) qualify(pkg *types.Package) string {
	if !isInternal(pkg.Path()) && !slices.Contains(c.imports, pkg.Path()) {
		c.imports = append(c.imports, pkg.Path())
	}
	return importName(pkg.Path())
}

var notInName = regexp.MustCompile(`\W`)

// importName is made of the whole path, since two packages may share a name.
func importName(path string) string {
	return notInName.ReplaceAllString(strings.TrimPrefix(path, "github.com/picdock/"), "_")
}

// plain drops a signature's receiver and type parameters, and the names that the compiler made up for its results.
func plain(signature *types.Signature) *types.Signature {
	var results []*types.Var
	for result := range signature.Results().Variables() {
		results = append(results, types.NewParam(token.NoPos, nil, "", result.Type()))
	}
	return types.NewSignatureType(nil, nil, nil, signature.Params(), types.NewTuple(results...), signature.Variadic())
}

// memberNames lists the exported names that may follow a value of typ and a dot.
func memberNames(typ types.Type) []string {
	var names []string
	for queue, next := []types.Type{typ}, 0; next < len(queue); next++ {
		owner := queue[next]
		if pointer, ok := owner.(*types.Pointer); ok {
			owner = pointer.Elem()
		}
		for _, receiver := range []types.Type{owner, types.NewPointer(owner)} {
			for method := range types.NewMethodSet(receiver).Methods() {
				names = append(names, method.Obj().Name())
			}
		}
		if fields, ok := owner.Underlying().(*types.Struct); ok {
			for field := range fields.Fields() {
				names = append(names, field.Name())
				if field.Embedded() && !slices.Contains(queue, field.Type()) {
					queue = append(queue, field.Type())
				}
			}
		}
	}
	slices.Sort(names)
	return slices.DeleteFunc(slices.Compact(names), func(name string) bool { return !token.IsExported(name) })
}

// declared is a defined type or an alias.
type declared interface {
	types.Type
	Obj() *types.TypeName
	TypeArgs() *types.TypeList
}

// hiddenIn lists the types in the spelling of typ that a program cannot name.
func hiddenIn(typ types.Type) []declared {
	var parts []types.Type
	switch typ := typ.(type) {
	case declared:
		if pkg := typ.Obj().Pkg(); pkg != nil && (!typ.Obj().Exported() || isInternal(pkg.Path())) {
			return []declared{typ}
		}
		parts = slices.Collect(typ.TypeArgs().Types())
	case *types.Map:
		parts = []types.Type{typ.Key(), typ.Elem()}
	case interface{ Elem() types.Type }:
		parts = []types.Type{typ.Elem()}
	case *types.Signature:
		parts = []types.Type{typ.Params(), typ.Results()}
	case *types.Tuple:
		for variable := range typ.Variables() {
			parts = append(parts, variable.Type())
		}
	case *types.Struct:
		for field := range typ.Fields() {
			parts = append(parts, field.Type())
		}
	}
	var hidden []declared
	for _, part := range parts {
		for _, found := range hiddenIn(part) {
			if !slices.Contains(hidden, found) {
				hidden = append(hidden, found)
			}
		}
	}
	return hidden
}
