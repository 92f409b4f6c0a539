(** The checker, for a certificate with a focus. It is extracted to OCaml as it stands. *)

From Unbraid Require Import Checked.
From Unbraid Require Export Check Kept.

Definition require_of_focus (premise : bool) : checked unit := require premise AtKeptEvents FocusRule.

(** The premises that come before the limits and the proof. *)
Definition admits (ver : version) (events kept : list placed) (f : focus) : bool :=
  counts_fit events kept f && keeps_chosen kept f && match ver with Version1 => true | Version2 => is_past kept f end.

(** The same, for a reader that has to report their failure rather than that of a limit. *)
Definition well_focused (ver : version) (input : trace) (f : focus) : bool :=
  let events := place_quickly input in admits ver events (fst (divide events f)) f.

(** * Version 1, whose proof is about the kept events as a trace of their own *)

(** What a fork or a join refers to depends on the names of the threads that have events. So the reader says it anew,
    as the [target] of the event's label. *)
Definition retarget (target : N -> N) (e : event) : event :=
  match row (operation e), operand e with
  | Some (Threads, _), Some _ =>
      {| thread := thread e; operation := operation e; operand := Some (target (label e));
         local := local e; label := label e |}
  | _, _ => e
  end.

(** The output as an order of the kept events, which have the input's footprints. *)
Definition check_own_proof (target : N -> N) (kept : list placed) (output : trace) (p : proof)
  : checked (list placed) :=
  let part := place_quickly (map' (fun e : placed => retarget target e) kept) in
  let! _ := check_proof part (map' (retarget target) output) p in
  match deal Some (map' (fun e => (thread e, 1)) output) kept with
  | Some order => let! _ := require (ends_in order output) AtConclusion OutputRule in Holds order
  | None => Fails AtConclusion OutputRule
  end.

(** The certificate's bound if it would stand in version 2, and otherwise none. *)
Definition surviving_bound (kept : list placed) (f : focus) (p : proof) : N :=
  if is_past kept f
  then match check_bound kept (threads_by_rank kept) p with Holds _ => lower_bound p | Fails _ _ => 0 end
  else 0.

(** * The rule *)

(**
<<
 K is a prefix of each thread     K holds the chosen events, and only their past     K ==>* output
                  output, and then the other events, keeps every phase of the input
 -------------------------------------------------------------------------------------------------- (focus)
   output is a valid prefix that holds the chosen events, and no such prefix beats the bound
>>
    Only version 1 asks for a [target]: the thread that a fork or a join with this label means in the kept part. *)
Definition check_focused (ver : version) (target : N -> N) (input output : trace) (f : focus) (p : proof) : outcome :=
  let events := place_quickly input in
  let switches_in_input := count_switches what events in
  let (kept, dropped) := divide events f in
  outcome_of (
    let! _ := require_of_focus (admits ver events kept f) in
    let! order :=
      match ver with Version1 => check_own_proof target kept output p | Version2 => check_proof kept output p end in
    let! _ := require_of_focus (keeps_phases (append order dropped)) in
    Holds {| before := switches_in_input;
             after := switches_after p;
             bound := match ver with Version1 => surviving_bound kept f p | Version2 => lower_bound p end |}).
