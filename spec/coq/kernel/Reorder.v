(** Rule reorder: a whole schedule, given as runs. *)

From Unbraid Require Export Phases.

(** Each thread's events that are not dealt yet, the last one first. *)
Definition queues : Type := nmap (list placed).

Definition queues_of (events : list placed) : queues :=
  fold_left (fun q (e : placed) => enter (thread e) (e :: entry_or [] q (thread e)) q) events no_entries.

Definition is_nil {A} (l : list A) : bool := match l with [] => true | _ => false end.

Section Deal.
  (** The thread that a run names. *)
  Context (thread_at : N -> option N).

  (** Dealing from the last run to the first builds the order from its end, and reverses no run. *)
  Fixpoint deal_backwards (runs : list (N * N)) (q : queues) (order : list placed) : option (list placed) :=
    match runs with
    | [] => provided (forallb is_nil (values q)) order
    | (index, n) :: earlier =>
        let? u := thread_at index in
        let? (order, rest) := take n order (entry_or [] q u) in
        if 0 <? n then deal_backwards earlier (enter u rest q) order else None
    end.

  (** The order that the runs give, if they take every event once. *)
  Definition deal (runs : list (N * N)) (events : list placed) : option (list placed) :=
    let? order := deal_backwards (rev' runs) (queues_of events) [] in provided (size order =? size events) order.

  (**
<<
 the runs take every event once     every use has the same phase in their order as in the input
 ----------------------------------------------------------------------------------------------- (reorder)
                               any order  ==>  their order
>> *)
  Definition reorder (runs : list (N * N)) (events : list placed) : option (list placed) :=
    let? order := deal runs events in provided (keeps_phases order) order.
End Deal.
