//! What the formats allow, and what real recorders write.

use unbraid_lang::{Format, Op, Program, Source, Trace};

use crate::{canonical, rapidbin, read, written};

#[test]
fn every_std_operation() {
    let keywords = "r w acq rel req fork join wait notify notifyAll snd rcv begin end branch \
                    racq rrel busy wake timeout probe arrive depart fail exit send post recv sent peek answer \
                    ar aw rmw pw free spurious";
    let text: String = keywords.split(' ').map(|keyword| format!("T1|{keyword}(x)|1\n")).collect();
    let ops: Vec<Op> = read(&text).events().iter().map(|event| event.op()).collect();
    assert_eq!(ops, [&Op::ALL[..15], &Op::ALL[25..]].concat());
    assert_eq!(canonical(&read(&text)), text);
}

#[test]
fn markers_need_no_operand() {
    let trace = read("T1|begin|0\nT1|branch()|0\nT1|end( )|0\nT1|end(m)|0");
    assert_eq!(canonical(&trace), "T1|begin|0\nT1|branch|0\nT1|end|0\nT1|end(m)|0\n");
}

#[test]
fn operands_and_locations_are_kept_as_text() {
    let operands = ["@2B.a/b/C$D.f_I[3]", "f(int, g(long))", "a)", "0x7FFE10", "99999999999999999999", "a #b", "tc"];
    let locations = ["0", "007", "-1", "999999999", "4294967296", "src/a b.c:12", "C:\\a.c:3", "Bank#add", "#3"];
    for (operand, location) in operands.into_iter().flat_map(|operand| locations.map(|location| (operand, location))) {
        let trace = read(format!("T1|w({operand})|{location}"));
        let event = trace.events()[0];
        assert_eq!((trace.name(event.operand().unwrap()), &*trace.location(event).unwrap()), (operand, location));
    }
}

#[test]
fn an_event_keeps_its_spelling_but_the_canonical_encoding_does_not() {
    let spellings = [
        ("a|rd(x)|1\na|WR(x)|2\na|NOTIFYALL(x)|3\n", "a|r(x)|1\na|w(x)|2\na|notifyAll(x)|3\n"),
        ("SHARE^1(l, g)\nend^1\n", "Share^1(l, g)\nEnd^1\n"),
    ];
    for (text, standard) in spellings {
        assert_eq!(written(&read(text)), text.as_bytes());
        assert_eq!(canonical(&read(text)), standard);
    }
}

#[test]
fn a_target_is_the_exact_name_or_else_t_and_the_name() {
    let trace = read("m|fork(9)|0\nm|fork(1)|0\nm|join(T1)|0\nm|join(7)|0\nm|w(1)|0\nT9|end|0\nT1|end|0\n1|end|0\n");
    let target = |&event| trace.target(event).map(|thread| trace.thread_name(thread));
    let targets: Vec<_> = trace.events()[..5].iter().map(target).collect();
    assert_eq!(targets, [Some("T9"), Some("1"), Some("T1"), None, None]);
    assert_eq!(trace.thread_count(), 4);
}

#[test]
fn ill_formed_runs_are_ordinary_input() {
    let runs = [
        "a|acq(l)|0\na|acq(l)|0\nb|acq(l)|0\nb|wait(l)|0\nc|req(l)|0\n",
        "b|begin|0\na|fork(b)|0\nb|end|0\nb|w(x)|0\nb|end|0\n",
        "a|fork(b)|0\nb|fork(a)|0\na|fork(b)|0\na|join(nobody)|0\n",
    ];
    for text in runs {
        assert_eq!(canonical(&read(text)), text);
    }
}

#[test]
fn a_lost_fork_needs_an_idle_name_and_an_unforked_thread() {
    let trace = read("a|fork(7)|0\nb|w(x)|0\n");
    let (idle, unforked) = trace.lost_fork().unwrap();
    assert_eq!((trace.name(idle), trace.thread_name(unforked)), ("7", "b"));
    assert_eq!(read("a|fork(7)|0\na|fork(b)|0\nb|w(x)|0\n").lost_fork(), None);
    assert_eq!(read("a|w(x)|0\nb|w(x)|0\n").lost_fork(), None);
}

#[test]
fn rapidbin_has_ten_operations_and_uses_every_bit_of_its_fields() {
    let mut events: Vec<_> = (0..10).map(|op| [op % 2, op, 5, op]).collect();
    events.push([1023, 3, (1 << 34) - 1, 32767]);
    let trace = read(rapidbin(&events));
    assert_eq!(trace.format(), Format::RapidBin);
    insta::assert_snapshot!(canonical(&trace), @r"
    0|acq(5)|0
    1|rel(5)|1
    0|r(5)|2
    1|w(5)|3
    0|fork(5)|4
    1|join(5)|5
    0|begin(5)|6
    1|end(5)|7
    0|req(5)|8
    1|branch(5)|9
    1023|w(17179869183)|32767
    ");
}

#[test]
fn every_statement() {
    let text = "Localize^1(l,g); Share^1(l,g); Require^1; Require^1(m); Release^1(); Duplicate^1(2); Initiate^1
                Ready^2; Set1^2(g);; Set0 ^ 2 ( g ); End^2;";
    insta::assert_snapshot!(canonical(&read(text)), @r"
    Localize^1(l, g)
    Share^1(l, g)
    Require^1
    Require^1(m)
    Release^1
    Duplicate^1(2)
    Initiate^1
    Ready^2
    Set1^2(g)
    Set0^2(g)
    End^2
    ");
}

#[test]
fn the_papers_own_notation() {
    let trace = read("ε\nShare^{1}(l, g), Ready^{ 2 },ϵ; Require^ε(ε),\nEnd^{1}");
    assert_eq!(canonical(&trace), "Share^1(l, g)\nReady^2\nRequire^ε(ε)\nEnd^1\n");
    assert_eq!((read("ε").len(), read("ε").format()), (0, Format::Model));
    assert_eq!(read("ε|w(x)|1").format(), Format::Std);
    let program: Program = "{ε} {Ready, ε, Share(l, g)}".parse().unwrap();
    assert_eq!(program.threads().iter().map(Vec::len).collect::<Vec<_>>(), [0, 2]);
    for wrong in ["End^1 ε", "ε End^1", "ε^1", "End^{1", "End^{}", "End^{1}}", "Share^1(l,, g)"] {
        assert!(wrong.parse::<Trace>().is_err(), "{wrong}");
    }
}

#[test]
fn a_program_may_be_laid_out_freely() {
    let tidy: Program = "{ Share(l, g); End } { } { Require }".parse().unwrap();
    for text in ["# a|b\r\n{ # }|\r\n share(l,g)\r\n END;\r\n}{}\r\n{Require()}", ";{Share(l,g);End};{;}{Require}"] {
        assert!(matches!(Source::read(text.as_bytes()), Ok(Source::Program(program)) if program == tidy), "{text}");
    }
    assert_eq!(tidy.to_string(), "{ Share(l, g); End }\n{ }\n{ Require }\n");
}

#[test]
fn the_first_line_of_content_decides_the_language() {
    for thread in ["End", "End^1", "{", "{ Ready }", ";", "pool#1", "a #b", "a#^", "BZh91AY&SY", "P*M"] {
        let text = format!("{thread}|w(x)|1\n");
        assert_eq!((read(&text).format(), canonical(&read(&text))), (Format::Std, text));
    }
    for text in ["End^1#|w(x)|1", "; # a|w(x)|1\nEnd^1", "# a|w(x)|1\nEnd^1"] {
        assert_eq!((read(text).format(), &*canonical(&read(text))), (Format::Model, "End^1\n"));
    }
}

#[test]
fn no_std_event_would_change_language_on_coming_first() {
    for thread in ["End^1#", "End^1 # a", "{}#", ";#"] {
        assert!(format!("a|w(x)|1\n{thread}|w(x)|2\n").parse::<Trace>().is_err(), "{thread}");
    }
}

#[test]
fn the_canonical_encoding_is_as_specified() {
    let encoded = |trace: &unbraid_lang::Trace| {
        let mut bytes = Vec::new();
        trace.write_canonical(&mut bytes).unwrap();
        bytes
    };
    let bytes = |words: &[u32], names: &str| {
        words.iter().flat_map(|word| word.to_le_bytes()).chain(names.bytes()).collect::<Vec<_>>()
    };
    let none = u32::MAX;

    let std = read("B|begin|007\nA|wr(x)|42\nA|r(y)|a.c:1\n").reordered(&[2, 1, 0]);
    assert_eq!(
        encoded(&std),
        bytes(&[3, 0, 0, 0, 1, 1, (1 << 31) + 42, 256 + 12, none, 1], "A\nB\ny\nx\na.c:1\n007\n")
    );
    assert_eq!(encoded(&read("Share^1(l, g); End^2")), bytes(&[2, 16, 0, 1, 256 + 22, none, none], "1\n2\ng\nl\n"));
    assert_eq!(encoded(&read("")), [0; 4]);

    let codes = "r w acq rel req fork join wait notify notifyAll snd rcv begin end branch \
                 Localize Share Require Release Duplicate Initiate Ready End Set1 Set0 \
                 racq rrel busy wake timeout probe arrive depart fail exit send post recv sent peek answer \
                 ar aw rmw pw free spurious";
    let keywords: Vec<_> = Op::ALL.iter().map(|op| op.keyword()).collect();
    assert_eq!(keywords.join(" "), codes, "certificates depend on the operations' codes");
}
