(** A line of a trace in the model language: [Share^1(l, g); Ready^{2}, End^1  # a comment]. *)

From Unbraid Require Export Written.

Definition is_caret (b : byte) : bool := match b with "^"%byte => true | _ => false end.
Definition is_comma (b : byte) : bool := match b with ","%byte => true | _ => false end.
Definition is_semicolon (b : byte) : bool := match b with ";"%byte => true | _ => false end.
Definition is_closing (b : byte) : bool := match b with ")"%byte => true | _ => false end.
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

(** A thread's name may stand in braces. *)
Definition model_thread (t : text) : result fault text :=
  match trim t with
  | "{"%byte :: rest =>
      match reverse rest with "}"%byte :: inside => model_name (reverse inside) | _ => Error BadCharacter end
  | _ => model_name t
  end.

Definition statement (t : text) : result fault written :=
  let! (word, rest) := or_else (cut is_caret t) NotStatement in
  let! o := operation_of model_keywords (trim word) in
  let! (who, inside) := call rest in
  let! who := model_thread who in
  let! operands := model_operands inside in
  event_of who o operands [].

(** Outside parentheses, a comma ends a statement as a semicolon does. [passed] is backwards. *)
Fixpoint with_semicolons (is_inside : bool) (passed t : text) : text :=
  match t with
  | [] => reverse passed
  | b :: rest =>
      with_semicolons (is_opening b || is_inside && negb (is_closing b))
        ((if is_comma b && negb is_inside then ";"%byte else b) :: passed) rest
  end.

(** Nothing, or the paper's ε in either shape. *)
Definition is_no_statement (t : text) : bool := existsb (same_text (trim t)) [[]; [xce; xb5]; [xcf; xb5]].

Definition model_events (line : text) : result fault (list written) :=
  let code := match cut is_hash line with Some (code, _) => code | None => line end in
  let add earlier piece :=
    if is_no_statement piece then Ok earlier else let! w := statement piece in Ok (w :: earlier) in
  let! backwards := try_fold add (split is_semicolon (with_semicolons false [] code)) [] in
  Ok (reverse backwards).
