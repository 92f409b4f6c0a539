(** A printer for both languages, written apart from the reader. PrintingProof.v shows that [read] undoes it, so a
    reader that lost an event, mistook a keyword or mixed up two fields would not get through the build. *)

From Unbraid Require Export Reading.

(** Visible ASCII, other than the punctuation of the two languages. *)
Definition is_plain (b : byte) : bool := between "!" "~" b && negb (one_of ";,(){}^#|" b).

Definition plain (name : text) : Prop := name <> [] /\ forallb is_plain name = true.

Definition plain_operand (name : text) : Prop := plain name /\ name <> "tc".

Definition keyword_text (o : op) : text :=
  match o with
  | Read => "r" | Write => "w" | Acq => "acq" | Rel => "rel" | Req => "req" | Fork => "fork" | Join => "join"
  | Wait => "wait" | Notify => "notify" | NotifyAll => "notifyAll" | Snd => "snd" | Rcv => "rcv"
  | BeginMarker => "begin" | EndMarker => "end" | Branch => "branch"
  | Localize => "Localize" | Share => "Share" | Require => "Require" | Release => "Release"
  | Duplicate => "Duplicate" | Initiate => "Initiate" | Ready => "Ready" | End => "End"
  | Set1 => "Set1" | Set0 => "Set0"
  | Racq => "racq" | Rrel => "rrel" | Busy => "busy" | Wake => "wake" | Timeout => "timeout" | Probe => "probe"
  | Arrive => "arrive" | Depart => "depart" | Fail => "fail" | Exit => "exit"
  | Send => "send" | Post => "post" | Recv => "recv" | Sent => "sent" | Peek => "peek" | Answer => "answer"
  | AtomicRead => "ar" | AtomicWrite => "aw" | Update => "rmw" | PartialWrite => "pw" | Free => "free"
  | Spurious => "spurious"
  end.

Definition event_with (who : text) (o : op) (x : option text) (its_local place : text) : written :=
  {| thread_name := who; keyword := o; operand_name := x; local_name := its_local; location := place |}.

(** [prints l w line]: in language [l], the event [w] is written as [line]. *)
Inductive prints : language -> written -> text -> Prop :=
| std_bare who o place :
    plain who -> In o [BeginMarker; EndMarker; Branch] -> plain place ->
    prints Std (event_with who o None [] place) (who ++ "|" ++ keyword_text o ++ "|" ++ place)
| std_with_operand who o x place :
    plain who -> is_statement o = false -> plain x -> plain place ->
    prints Std (event_with who o (Some x) [] place) (who ++ "|" ++ (keyword_text o ++ "(" ++ x ++ ")") ++ "|" ++ place)
| model_bare who o :
    plain who -> In o [Require; Release; Duplicate; Initiate; Ready; End] ->
    prints Model (event_with who o None [] []) (keyword_text o ++ "^" ++ who)
| model_with_operand who o x :
    plain who -> In o [Require; Release; Duplicate; Initiate; Set0; Set1] -> plain_operand x ->
    prints Model (event_with who o (Some x) [] []) (keyword_text o ++ "^" ++ who ++ "(" ++ x ++ ")")
| model_with_local who o l g :
    plain who -> In o [Localize; Share] -> plain_operand l -> plain_operand g ->
    prints Model (event_with who o (Some g) l []) (keyword_text o ++ "^" ++ who ++ "(" ++ (l ++ "," ++ g) ++ ")").

Definition file_of (lines : list text) : text := flat_map (fun line => line ++ [x0a]) lines.
