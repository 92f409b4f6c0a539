# Builds the checker from the extracted code and the driver in this folder. The Makefile above includes this.

DRIVER := $(wildcard checker/*.ml checker/*.c)
# Every warning is an error, except 70: a module needs no interface file.
LINT := -strict-sequence -w +a-70 -warn-error +a
# A static binary runs where there is neither Coq nor OCaml. Where C has no static library, as on macOS: make LINK=
# The linker warns that OCaml's runtime mentions dlopen, which this program never calls.
LINK := -ccopt -static

# The extracted code is not ours to lint.
unbraid-check-proved: Extract.vo $(DRIVER) checker/build.mk
	rm -rf build/checker && cp -R checker build/
	cd build && ocamlopt -w -a -inline 200 -c proved.mli proved.ml
	cd build/checker && ocamlopt $(LINT) $(LINK) -inline 200 -ccopt '-Wall -Wextra -Werror' -I .. \
	  proved.cmx $$(ocamldep -sort *.ml) *.c -o ../../$@

# Compiling Extract.v also writes build/proved.ml, so it is compiled again once build/ is gone.
Extract.vo: build/.created
build/.created: | build
	touch $@
