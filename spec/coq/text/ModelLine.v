(** A line of a trace in the model language: [Share^1(l, g); End^1  # a comment]. *)

From Unbraid Require Export Written.

Definition is_caret (b : byte) : bool := match b with "^"%byte => true | _ => false end.
Definition is_comma (b : byte) : bool := match b with ","%byte => true | _ => false end.
Definition is_semicolon (b : byte) : bool := match b with ";"%byte => true | _ => false end.
Definition is_punctuation : byte -> bool := Eval compute in tabulate (one_of ";,(){}^#|").

Definition model_name (t : text) : result fault text :=
  let! name := field t in
  require negb (has_space name || existsb is_punctuation name) else BadCharacter in
  Ok name.

Definition model_operand (t : text) : result fault text :=
  let! name := model_name t in
  require negb (same_text name "tc") else CounterAsOperand in
  Ok name.

Definition model_operands (inside : text) : result fault (list text) :=
  if is_blank inside then Ok [] else
  match cut is_comma inside with
  | None => let! only := model_operand inside in Ok [only]
  | Some (first, second) =>
      let! first := model_operand first in
      let! second := model_operand second in
      Ok [first; second]
  end.

Definition statement (t : text) : result fault written :=
  let! (word, rest) := or_else (cut is_caret t) NotStatement in
  let! o := operation_of model_keywords (trim word) in
  let! (who, inside) := call rest in
  let! who := model_name who in
  let! operands := model_operands inside in
  event_of who o operands [].

Definition model_events (line : text) : result fault (list written) :=
  let code := match cut is_hash line with Some (code, _) => code | None => line end in
  let add earlier piece := if is_blank piece then Ok earlier else let! w := statement piece in Ok (w :: earlier) in
  let! backwards := try_fold add (split is_semicolon code) [] in
  Ok (reverse backwards).
