(** The canonical encoding of [spec/language.md], which certificates hash. *)

let absent : int = 0xffff_ffff

(** [0], or one to nine digits that don't start with [0]. *)
let is_small_number (location : string) : bool =
  String.length location <= 9
  && String.for_all (fun c -> '0' <= c && c <= '9') location
  && (location = "0" || location.[0] <> '0')

let encoding (trace : Trace.t) : string =
  let bytes = Buffer.create 4096 in
  let add number = Buffer.add_int32_le bytes (Int32.of_int number) in
  let threads = Names.create () and operands = Names.create () and locations = Names.create () in
  let add_event { Event.thread; operation; operand; local; location } =
    add ((256 * Names.number threads thread) + operation.Operation.code);
    add (Option.fold operand ~none:absent ~some:(Names.number operands));
    match (local, location) with
    | Some local, _ -> add (Names.number operands local)
    | None, Some location when is_small_number location -> add ((1 lsl 31) + int_of_string location)
    | None, Some location -> add (Names.number locations location)
    | None, None -> add absent
  in
  add (List.length trace);
  List.iter add_event trace;
  List.iter (Printf.bprintf bytes "%s\n") (List.concat_map Names.in_order [ threads; operands; locations ]);
  Buffer.contents bytes

let digest (trace : Trace.t) : string = Sha256.hex (encoding trace)
