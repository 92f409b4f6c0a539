(** [place] and [switches] as the checker computes them, and the numbers that a certificate gives to threads. *)

From Unbraid Require Export Maps Table.

(** Numbers the events and finds each thread's first, onto [done] in reverse. None is known to be last yet. *)
Fixpoint place_forwards (seen : nmap unit) (n : N) (t : trace) (done : list placed) : list placed :=
  match t with
  | [] => done
  | e :: later =>
      let first := negb (has_entry seen (thread e)) in
      place_forwards (if first then enter (thread e) tt seen else seen) (N.succ n) later
        ({| number := n; is_first := first; is_last := false; what := e |} :: done)
  end.

(** Finds each thread's last event, and puts the events back in order. *)
Fixpoint place_backwards (seen : nmap unit) (reversed done : list placed) : list placed :=
  match reversed with
  | [] => done
  | p :: earlier =>
      if has_entry seen (thread p) then place_backwards seen earlier (p :: done)
      else place_backwards (enter (thread p) tt seen) earlier
             ({| number := number p; is_first := is_first p; is_last := true; what := p |} :: done)
  end.

Definition place_quickly (t : trace) : list placed := place_backwards no_entries (place_forwards no_entries 0 t []) [].

Section Switches.
  Context {A : Type} (event_of : A -> event).

  Fixpoint add_switches (current : N) (l : list A) (so_far : N) : N :=
    match l with
    | [] => so_far
    | a :: later =>
        let next := thread (event_of a) in add_switches next later (if current =? next then so_far else N.succ so_far)
    end.

  Definition count_switches (l : list A) : N :=
    match l with [] => 0 | a :: later => add_switches (thread (event_of a)) later 0 end.
End Switches.

(** The threads, in the order of their first events. *)
Definition threads_of (events : list placed) : list N :=
  rev' (fold_left (fun found (p : placed) => if is_first p then thread p :: found else found) events []).

(** A certificate names a thread by its rank in that order, so the kept part of a focus needs no renaming.
    Soundness doesn't depend on which thread a rank names. *)
Definition threads_by_rank (events : list placed) : nmap N := by_index (threads_of events).
