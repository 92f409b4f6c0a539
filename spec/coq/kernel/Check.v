(** The checker. It is extracted to OCaml as it stands. *)

From Unbraid Require Export Bound Connectivity Outcome Reduction.

Definition event_eq_dec (a b : event) : {a = b} + {a <> b}.
Proof. repeat decide equality. Defined.

Definition ends_in (order : list placed) (output : trace) : bool :=
  if list_eq_dec event_eq_dec (map what order) output then true else false.

Definition verdict_of (input output : trace) (p : proof) : option verdict :=
  let events := place input in
  let? order := apply_steps (reduction p) events in
  provided
    (check_connectivity events (connectivity p)
     && ends_in order output
     && (switches input =? switches_before p)
     && (switches output =? switches_after p)
     && check_bound events (chains p) (layers p) (lower_bound p))
    {| before := switches_before p; after := switches_after p; bound := lower_bound p |}.

Definition check (input output : trace) (p : proof) : outcome :=
  match verdict_of input output p with Some v => Verified v | None => Rejected AtConclusion OutputRule end.
