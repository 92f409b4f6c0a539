# Builds what the tests need. The Makefile above includes this.

build/trials/trials: tests/Trials.vo tests/trials.ml
	mkdir -p build/trials && cp build/meaning.ml build/meaning.mli tests/trials.ml build/trials/
	cd build/trials && ocamlopt -w -a -c meaning.mli meaning.ml && ocamlopt $(LINT) -w -4-40-42 meaning.cmx trials.ml -o trials

# Compiling it also writes build/meaning.ml.
tests/Trials.vo: build/.created
