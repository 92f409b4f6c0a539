# Checks every proof, audits what the theorems assume, and builds the extracted checker.
# Needs Coq 8.16 and OCaml 4.13, which are Debian's `coq` and `ocaml-nox`.

COQFLAGS := $(shell cat _CoqProject)
PROOFS := $(sort $(filter-out build/%,$(wildcard *.v */*.v)))
DRIVER := $(wildcard checker/*.ml)
# Every warning is an error, except 70: a module needs no interface file.
LINT := -strict-sequence -w +a-70 -warn-error +a
# What would let a proof or the extraction take something on trust.
FORBIDDEN := Admitted|Admit|Axioms?|Conjectures?|Parameters?|Extract +(Inlined|Constant|Inductive)|ExtrOcaml[^B]\w*
# The start of a theorem. Its name is the fourth group.
THEOREM := ^(.*[].] )? *(Local )?(Theorem|Corollary|Example) +([[:alnum:]_']+)

.PHONY: all always clean
.DELETE_ON_ERROR:

all: build/assumptions.txt unbraid-check-proved

# Outside a section, a Variable or a Hypothesis is an axiom too.
%.vo: %.v | build
	coqc $(COQFLAGS) -w +local-declaration $<

# The semantics justifies the conflict table, so it is compiled where it can see nothing but itself.
semantics/%.vo: semantics/%.v | build
	cd semantics && coqc -Q . Unbraid.semantics -w +local-declaration $*.v

# Assumptions.v, and then the same question about every theorem and example.
build/Audit.v: $(PROOFS) build/files Makefile
	grep -nwE '$(FORBIDDEN)' $(PROOFS); test $$? = 1
	cp Assumptions.v $@
	for file in $(PROOFS:.v=); do \
	  module=$$(basename $$file); \
	  echo "From Unbraid Require $$module."; \
	  sed -nE "s/$(THEOREM).*/Print Assumptions $$module.\4./p" $$file.v; \
	done >> $@

build/assumptions.txt: build/Audit.v $(PROOFS:.v=.vo)
	coqc $(COQFLAGS) $< > $@
	grep -vx 'Closed under the global context' $@; test $$? = 1
	test $$(wc -l < $@) = $$(grep -c '^Print Assumptions' $<)

# The extracted code is not ours to lint.
unbraid-check-proved: Extract.vo $(DRIVER) Makefile
	rm -rf build/checker && cp -R checker build/
	cd build && ocamlopt -w -a -c proved.mli proved.ml
	cd build/checker && ocamlopt $(LINT) -I .. unix.cmxa proved.cmx $$(ocamldep -sort *.ml) -o ../../$@

build:
	mkdir -p $@

# Changes only when a file comes or goes.
build/files: always | build
	@echo $(PROOFS) | cmp -s - $@ || echo $(PROOFS) > $@

build/dependencies: $(PROOFS) build/files
	coqdep $(COQFLAGS) $(PROOFS) > $@

# Compiling Extract.v also writes build/proved.ml, so it is compiled again once build/ is gone.
Extract.vo: build/.created
build/.created: | build
	touch $@

clean:
	rm -rf build unbraid-check-proved
	find . -regextype egrep -regex '.*\.(glob|vo|vok|vos|aux|cache)' -delete

ifneq ($(MAKECMDGOALS),clean)
include build/dependencies
endif
