(** The kept events of a focus, and the premises of rule focus that are about them alone. *)

From Unbraid Require Export Certificate Placing Usage.

(** Each thread's first events, up to its quota, and the others. They are gathered in reverse. *)
Fixpoint divide_onto (quota : nmap N) (events kept dropped : list placed) : list placed * list placed :=
  match events with
  | [] => (rev' kept, rev' dropped)
  | e :: later =>
      match entry_or 0 quota (thread e) with
      | 0 => divide_onto quota later kept (e :: dropped)
      | n => divide_onto (enter (thread e) (N.pred n) quota) later (e :: kept) dropped
      end
  end.

Definition divide (events : list placed) (f : focus) : list placed * list placed :=
  divide_onto (by_index (kept_counts f)) events [] [].

(** [kept_events_are_first] says which these are. *)
Definition kept_events (input : trace) (f : focus) : list placed := fst (divide (place_quickly input) f).

(** Premise 1: there is one count for each thread, and none is more than the thread has. *)
Definition counts_fit (events kept : list placed) (f : focus) : bool :=
  (size (kept_counts f) =? size (threads_of events)) && (fold_left N.add (kept_counts f) 0 =? size kept).

(** Whether some of [l]'s events have these numbers, in this order. *)
Fixpoint among (wanted : list N) (l : list placed) : bool :=
  match wanted, l with
  | [], _ => true
  | _, [] => false
  | n :: others, e :: later => among (if number e =? n then others else wanted) later
  end.

(** Premise 2: some events are chosen, in increasing order, and they are kept. *)
Definition keeps_chosen (kept : list placed) (f : focus) : bool := (0 <? size (chosen f)) && among (chosen f) kept.

(** [later] is the usage of the kept events that come after those of [last_first]. *)
Fixpoint all_needed (is_chosen : N -> bool) (later : usage) (last_first : list placed) : bool :=
  match last_first with
  | [] => true
  | e :: earlier => (blocks_event later e || is_chosen (number e)) && all_needed is_chosen (add_event later e) earlier
  end.

(** Premise 3, Past: each kept event is chosen, or conflicts with a later kept event. *)
Definition is_past (kept : list placed) (f : focus) : bool :=
  all_needed (has_entry (last_by id (chosen f))) no_resources (rev' kept).
