(** From events as they are written to the events of [Trace.v], whose names are numbers. *)

(** Both traces share one numbering, so two events become equal only if they are the same as text. The input's threads
    get the numbers that a certificate uses for them, and targets are always those of the input. *)
let traces ~(input : Trace.t) ~(output : Trace.t) : Proved.event list * Proved.event list =
  let with_events = Trace.threads input and threads = Trace.threads input in
  let operands = Names.create () and locals = Names.create () and labels = Names.create () in
  let number names name = Binary.of_int (Names.number names name) in
  let target u = if Names.mem with_events u || not (Names.mem with_events ("T" ^ u)) then u else "T" ^ u in
  let numbered { Event.thread; operation; operand; local; location } =
    let has_target = Operation.has_target operation in
    let resource name = if has_target then number threads (target name) else number operands name in
    {
      Proved.thread = number threads thread;
      operation = operation.Operation.op;
      operand = Option.map resource operand;
      local = number locals local;
      label = number labels (location, if has_target then operand else None);
    }
  in
  let input = List.map numbered input in
  (input, List.map numbered output)
