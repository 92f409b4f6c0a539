(** The reader that the checker runs. It numbers and encodes each event as it comes, so that none is kept as text.
    It also remembers lines: one that comes again is not read again, and shares the first one's item. *)

From Unbraid Require Export Canonical Lines.

Record bounds := { most_bytes : N; most_events : N }.

Definition most_threads : N := 1000000.

(** An event, its part of the canonical encoding, and the bytes in its names. *)
Record item (packed : Type) := { its_event : event; its_encoding : packed; its_weight : N }.
Arguments its_event {packed}.
Arguments its_encoding {packed}.
Arguments its_weight {packed}.

(** The events so far. *)
Record harvest (packed : Type) := {
  symbols_of : symbols;
  columns_of : columns;
  latest_first : list (item packed);
  event_count : N;
  name_bytes : N;
}.
Arguments symbols_of {packed}.
Arguments columns_of {packed}.
Arguments latest_first {packed}.
Arguments event_count {packed}.
Arguments name_bytes {packed}.

Definition weight (w : written) : N :=
  count (thread_name w) + count (local_name w) + count (location w)
  + match operand_name w with Some name => count name | None => 0 end.

Section Reader.
  (** A list takes 24 bytes for each of its own, so the driver lends a compact form for what will only be hashed. *)
  Context {packed : Type} (pack : text -> packed) (limit : bounds).

  Definition push (s : symbols) (c : columns) (e : item packed) (h : harvest packed)
    : result trouble (harvest packed) :=
    require negb (event_count h =? most_events limit) else TooLong in
    Ok {| symbols_of := s; columns_of := c; latest_first := e :: latest_first h;
          event_count := N.succ (event_count h); name_bytes := its_weight e + name_bytes h |}.

  Definition push_written (h : harvest packed) (w : written) : result trouble (harvest packed) :=
    let (e, s) := intern_event w (symbols_of h) in
    let (encoding, c) := encode_event s e (columns_of h) in
    require next_number (thread_column c) <=? most_threads else TooManyThreads in
    push s c {| its_event := e; its_encoding := pack encoding; its_weight := weight w |} h.

  (** Lines of one event, backwards, for as long as there is room for their bytes. *)
  Record memo := { known : dictionary (item packed); memo_room : N }.

  Record reader := { decided : option language; memory : memo; so_far : harvest packed }.

  (** [key] is the line backwards, if it is to be remembered. *)
  Definition remember (key : option text) (bytes : N) (events : list written) (h : harvest packed) (m : memo) : memo :=
    match key, events, latest_first h with
    | Some backwards, [_], e :: _ => {| known := insert backwards e (known m); memo_room := memo_room m - bytes |}
    | _, _, _ => m
    end.

  Definition take_line (number bytes : N) (backwards : text) (r : reader) : result trouble reader :=
    let h := so_far r in
    match look_up backwards (known (memory r)) with
    | Some e =>
        let! h := push (symbols_of h) (columns_of h) e h in
        Ok {| decided := decided r; memory := memory r; so_far := h |}
    | None =>
        (* Settled first, so that a long line is not kept while it is read. *)
        let key := if bytes <=? memo_room (memory r) then Some backwards else None in
        match read_line (decided r) (reverse backwards) with
        | Error what => Error (BadLine number what)
        | Ok (language, events) =>
            let! h := try_fold push_written events h in
            Ok {| decided := language; memory := remember key bytes events h (memory r); so_far := h |}
        end
    end.

  (** Names that are in [s] keep their numbers. *)
  Definition read_file (s : symbols) (f : file) : result trouble (harvest packed) :=
    let nothing :=
      {| symbols_of := s; columns_of := no_columns; latest_first := []; event_count := 0; name_bytes := 0 |} in
    let! r := take_lines take_line (most_bytes limit) f
      {| decided := None; memory := {| known := no_keys; memo_room := 2 ^ 22 |}; so_far := nothing |} in
    Ok (so_far r).

  Definition canonical (h : harvest packed) : list packed :=
    pack (encode_count (event_count h))
    :: fold_left (fun later e => its_encoding e :: later) (latest_first h) (encode_names pack (columns_of h)).
End Reader.
