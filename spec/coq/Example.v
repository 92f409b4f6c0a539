(** [check] and [check_focused] accept certificates, some of which [unbraid simplify] wrote, so their theorems aren't
    vacuous. They reject others at the site and by the rule that [unbraid check] names. *)

From Unbraid Require Import Focus.

Definition with_claims (p : proof) (steps : list step) (k : N) : proof :=
  {| switches_before := switches_before p; switches_after := switches_after p; lower_bound := k;
     connectivity := connectivity p; reduction := steps; chains := chains p; layers := layers p |}.

(** [unbraid simplify examples/handoff.trace --strategy bintrcred] *)
Section Handoff.
  Let one := 0. Let two := 1.
  Let input := 0. Let scale := 1. Let m := 2. Let log := 3. Let slot := 4. Let full := 5. Let note := 6.
  Let answer := 7.
  Let a := 1. Let b := 2. Let c := 3. Let d := 4. Let e := 5.

  Let bare o t := {| thread := t; operation := o; operand := None; local := 0; label := 0 |}.
  Let named o t x := {| thread := t; operation := o; operand := Some x; local := 0; label := 0 |}.
  Let moves o t l g := {| thread := t; operation := o; operand := Some g; local := l; label := 0 |}.

  Definition handoff : trace :=
    [named Duplicate one two; bare Ready two; moves Localize one a input; moves Localize two b scale;
     named Require one m; moves Share two b log; moves Share one a slot; named Release one m;
     named Set1 one full; named Set0 two full; moves Localize one c scale; named Require two m;
     moves Localize two d slot; moves Share one c note; named Release two m; moves Share two d answer;
     bare End two; named Initiate one two; moves Localize one e answer].

  Definition handoff_simplified : trace :=
    [named Duplicate one two; moves Localize one a input; named Require one m; moves Share one a slot;
     named Release one m; named Set1 one full; bare Ready two; moves Localize two b scale;
     moves Share two b log; named Set0 two full; named Require two m; moves Localize two d slot;
     named Release two m; moves Share two d answer; bare End two; moves Localize one c scale;
     moves Share one c note; named Initiate one two; moves Localize one e answer].
End Handoff.

Definition handoff_proof : proof :=
  {| switches_before := 12; switches_after := 2; lower_bound := 2;
     connectivity := [2; 1; 1; 1; 1; 4; 1; 2; 1; 5];
     reduction := [Base2 1; RuleS 5 1 3; RuleS 11 2 1; RuleS 2 2 4; RuleS 10 2 5];
     chains := [[0; 16; 17]];
     layers := [] |}.

Example handoff_is_verified :
  check handoff handoff_simplified handoff_proof = Verified {| before := 12; after := 2; bound := 2 |}.
Proof. vm_compute. reflexivity. Qed.

Example a_missing_step_is_rejected :
  check handoff handoff_simplified (with_claims handoff_proof (removelast (reduction handoff_proof)) 2)
  = Rejected AtConclusion OutputRule.
Proof. vm_compute. reflexivity. Qed.

(** The trace in [spec/certificate.md]. Each thread reads what the other wrote, and the bound needs a layer. *)
Section Crossing.
  Let A := 0. Let B := 1.
  Let x := 0. Let y := 1.
  Let access t o v line := {| thread := t; operation := o; operand := Some v; local := 0; label := line |}.

  Definition crossing : trace := [access A Write x 1; access B Write y 2; access A Read y 3; access B Read x 4].

  Definition crossing_simplified : trace :=
    [access A Write x 1; access B Write y 2; access B Read x 4; access A Read y 3].

  (** It has one switch, but A reads y before B writes it. *)
  Definition crossing_serial : trace :=
    [access A Write x 1; access A Read y 3; access B Write y 2; access B Read x 4].
End Crossing.

Definition crossing_proof : proof :=
  {| switches_before := 3; switches_after := 2; lower_bound := 2;
     connectivity := [1; 2; 1];
     reduction := [Reorder [(0, 1); (1, 2); (0, 1)]];
     chains := [[1; 2]; [0; 3]];
     layers := [[Cycle [(0, None); (1, None)]]] |}.

Example crossing_is_verified :
  check crossing crossing_simplified crossing_proof = Verified {| before := 3; after := 2; bound := 2 |}.
Proof. vm_compute. reflexivity. Qed.

Example a_raised_bound_is_rejected :
  check crossing crossing_simplified (with_claims crossing_proof (reduction crossing_proof) 3)
  = Rejected (AtCut 0 0) CycleRule.
Proof. vm_compute. reflexivity. Qed.

Example passing_a_conflict_is_rejected :
  check crossing crossing_serial
    {| switches_before := 3; switches_after := 1; lower_bound := 0; connectivity := [1; 2; 1];
       reduction := [Reorder [(0, 2); (1, 2)]]; chains := []; layers := [] |}
  = Rejected (AtStep 0) ReorderRule.
Proof. vm_compute. reflexivity. Qed.

(** [unbraid simplify --focus 6], which keeps what C's read depends on. The first thread is dropped, so the proof
    numbers B and C anew. *)
Section Focused.
  Let A := 0. Let B := 1. Let C := 2.
  Let x := 0. Let y := 1. Let z := 2.
  Let access t o v line := {| thread := t; operation := o; operand := Some v; local := 0; label := line |}.

  Definition noisy : trace :=
    [access A Write z 1; access B Write x 2; access C Write y 3; access B Write x 4; access A Read z 5;
     access C Read x 6; access B Read y 7].

  Definition noisy_focused : trace := [access B Write x 2; access B Write x 4; access C Write y 3; access C Read x 6].

  (** C reads x without B's second write. *)
  Definition noisy_cut_short : trace := [access B Write x 2; access C Write y 3; access C Read x 6].
End Focused.

Definition noisy_proof : proof :=
  {| switches_before := 3; switches_after := 1; lower_bound := 1; connectivity := [1; 1; 2];
     reduction := [Reorder [(0, 2); (1, 2)]]; chains := []; layers := [] |}.

Definition no_targets (label : N) : N := 0.

Example noisy_is_verified : forall ver,
  check_focused ver no_targets noisy noisy_focused {| chosen := [5]; kept_counts := [0; 2; 2] |} noisy_proof
  = Verified {| before := 6; after := 1; bound := 1 |}.
Proof. now intros []; vm_compute. Qed.

Example a_chosen_event_must_be_kept : forall ver,
  check_focused ver no_targets noisy noisy_focused {| chosen := [6]; kept_counts := [0; 2; 2] |} noisy_proof
  = Rejected AtKeptEvents FocusRule.
Proof. now intros []; vm_compute. Qed.

(** The proof holds of the part, which isn't a prefix of any equivalent trace. *)
Example dropping_a_cause_is_rejected : forall ver,
  let p := {| switches_before := 1; switches_after := 1; lower_bound := 0; connectivity := [1; 2];
              reduction := []; chains := []; layers := [] |} in
  check noisy_cut_short noisy_cut_short p = Verified {| before := 1; after := 1; bound := 0 |} /\
  check_focused ver no_targets noisy noisy_cut_short {| chosen := [5]; kept_counts := [0; 1; 2] |} p
  = Rejected AtKeptEvents FocusRule.
Proof. now intros []; vm_compute. Qed.

(** A padded kept set. A asks, B answers and A reads the answer, which takes two switches. But the focus is on B's
    reading of the question, which takes one. *)
Section Padded.
  Let A := 0. Let B := 1.
  Let question := 0. Let answer := 1.
  Let access t o v := {| thread := t; operation := o; operand := Some v; local := 0; label := 0 |}.

  Definition exchange_of_notes : trace :=
    [access A Write question; access B Read question; access B Write answer; access A Read answer].
End Padded.

Definition check_padded (ver : version) (event : N) : outcome :=
  check_focused ver no_targets exchange_of_notes exchange_of_notes {| chosen := [event]; kept_counts := [2; 2] |}
    {| switches_before := 2; switches_after := 2; lower_bound := 2; connectivity := [4]; reduction := [];
       chains := [[0; 1; 2; 3]]; layers := [] |}.

Example padding_loses_the_bound_in_version_1 :
  check_padded Version1 1 = Verified {| before := 2; after := 2; bound := 0 |}.
Proof. vm_compute. reflexivity. Qed.

Example padding_is_rejected_in_version_2 : check_padded Version2 1 = Rejected AtKeptEvents FocusRule.
Proof. vm_compute. reflexivity. Qed.

Example the_last_event_needs_them_all : forall ver,
  check_padded ver 3 = Verified {| before := 2; after := 2; bound := 2 |}.
Proof. now intros []; vm_compute. Qed.

(** A part whose own footprints differ. Taken alone, the part ends B with its write, so that write seems to complete a
    thread, as A's [Initiate] might be waiting for. In the input B goes on, and A's two statements can run together. *)
Section CutOff.
  Let A := 0. Let B := 1.
  Let x := 0. Let y := 1.
  Let statement t o v := {| thread := t; operation := o; operand := v; local := 0; label := 0 |}.

  Definition interleaved : trace := [statement A Initiate None; statement B Set1 (Some x); statement A Initiate None].

  Definition together : trace := [statement A Initiate None; statement A Initiate None; statement B Set1 (Some x)].

  Definition goes_on : trace := interleaved ++ [statement B Set1 (Some y); statement A Set0 (Some y)].
End CutOff.

Definition check_cut_off (ver : version) (output : trace) (p : proof) : outcome :=
  check_focused ver no_targets goes_on output {| chosen := [1; 2]; kept_counts := [2; 1] |} p.

Definition by_own_footprints : proof :=
  {| switches_before := 2; switches_after := 2; lower_bound := 2; connectivity := [3]; reduction := [];
     chains := [[0; 1; 2]]; layers := [] |}.

Definition by_input_footprints : proof :=
  {| switches_before := 2; switches_after := 1; lower_bound := 1; connectivity := [1; 1; 1]; reduction := [Base2 1];
     chains := []; layers := [] |}.

Example own_footprints_lose_the_bound_in_version_1 :
  check_cut_off Version1 interleaved by_own_footprints = Verified {| before := 4; after := 2; bound := 0 |}.
Proof. vm_compute. reflexivity. Qed.

Example own_footprints_are_rejected_in_version_2 :
  check_cut_off Version2 interleaved by_own_footprints = Rejected (AtSegment 0) Tr3Rule.
Proof. vm_compute. reflexivity. Qed.

Example the_better_prefix_is_optimal_in_version_2 :
  check_cut_off Version2 together by_input_footprints = Verified {| before := 4; after := 1; bound := 1 |}.
Proof. vm_compute. reflexivity. Qed.

Example the_better_prefix_is_rejected_in_version_1 :
  check_cut_off Version1 together by_input_footprints = Rejected (AtSegment 1) Tr2Rule.
Proof. vm_compute. reflexivity. Qed.
