(** An event as it is written, with its names still text, and the keywords of [spec/language.md]. *)

From Unbraid Require Export Event Unicode.

(** No name is empty, so the empty text stands for a local or a location that the event lacks. *)
Record written := {
  thread_name : text;
  keyword : op;
  operand_name : option text;
  local_name : text;
  location : text;
}.

(** What can be wrong with a line. *)
Inductive fault :=
| NotUtf8
| IsProgram
| NotThreeFields
| NotStatement
| Unclosed
| UnknownKeyword
| WrongOperands
| EmptyName
| BadCharacter
| ThreadEndsInComment
| CounterAsOperand.

Definition std_keywords : list (text * op) :=
  [("r", Read); ("w", Write); ("rd", Read); ("wr", Write); ("acq", Acq); ("rel", Rel); ("req", Req);
   ("fork", Fork); ("join", Join); ("wait", Wait); ("notify", Notify); ("notifyall", NotifyAll);
   ("snd", Snd); ("rcv", Rcv); ("begin", BeginMarker); ("end", EndMarker); ("branch", Branch);
   ("racq", Racq); ("rrel", Rrel); ("busy", Busy); ("wake", Wake); ("timeout", Timeout); ("probe", Probe);
   ("arrive", Arrive); ("depart", Depart); ("fail", Fail); ("exit", Exit);
   ("send", Send); ("post", Post); ("recv", Recv); ("sent", Sent); ("peek", Peek); ("answer", Answer);
   ("ar", AtomicRead); ("aw", AtomicWrite); ("rmw", Update); ("pw", PartialWrite); ("free", Free);
   ("spurious", Spurious)].

Definition model_keywords : list (text * op) :=
  [("localize", Localize); ("share", Share); ("require", Require); ("release", Release);
   ("duplicate", Duplicate); ("initiate", Initiate); ("ready", Ready); ("end", End); ("set1", Set1); ("set0", Set0)].

Definition lower_case (b : byte) : byte :=
  match Byte.of_N (Byte.to_N b + 32) with Some lower => if between "A" "Z" b then lower else b | None => b end.

(** Whether [word] is the lower-case [key], in any ASCII letter case. *)
Fixpoint spells (word key : text) : bool :=
  match word, key with
  | [], [] => true
  | a :: word, b :: key => same_byte (lower_case a) b && spells word key
  | _, _ => false
  end.

Definition operation_of (keywords : list (text * op)) (word : text) : result fault op :=
  let! (_, o) := or_else (find (fun '(key, _) => spells word key) keywords) UnknownKeyword in Ok o.

(** How many operands an operation may have. Of two, the first is a local. *)
Definition arities (o : op) : list nat :=
  match o with
  | Ready | End => [0]
  | BeginMarker | EndMarker | Branch | Require | Release | Duplicate | Initiate => [0; 1]
  | Localize | Share => [2]
  | _ => [1]
  end%nat.

Definition event_of (who : text) (o : op) (operands : list text) (place : text) : result fault written :=
  require existsb (Nat.eqb (length operands)) (arities o) else WrongOperands in
  Ok {| thread_name := who; keyword := o; location := place;
        operand_name := hd_error (rev operands);
        local_name := match operands with [first; _] => first | _ => [] end |}.

(** * What both languages share *)

Definition is_hash (b : byte) : bool := match b with "#"%byte => true | _ => false end.
Definition is_opening (b : byte) : bool := match b with "("%byte => true | _ => false end.

(** The text without the spaces around it, if that leaves something, and nothing invisible. *)
Definition field (t : text) : result fault text :=
  let name := trim t in
  require negb (is_empty name) else EmptyName in
  require negb (has_invisible name) else BadCharacter in
  Ok name.

(** [head(inside)] as [head] and [inside], and a bare [head] as if it were [head()]. *)
Definition call (t : text) : result fault (text * text) :=
  match cut is_opening t with
  | None => Ok (t, [])
  | Some (head, rest) =>
      match trim_end (reverse rest) with
      | closing :: inside => require same_byte closing ")" else Unclosed in Ok (head, reverse inside)
      | [] => Error Unclosed
      end
  end.
