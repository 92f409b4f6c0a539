(** Numbers for names, from 0 in the order of first use. Different names get different numbers. *)

type 'name t = ('name, int) Hashtbl.t

let create () : 'name t = Hashtbl.create 64
let count (names : 'name t) : int = Hashtbl.length names
let mem (names : 'name t) (name : 'name) : bool = Hashtbl.mem names name

let number (names : 'name t) (name : 'name) : int =
  if not (mem names name) then Hashtbl.add names name (count names);
  Hashtbl.find names name

let of_list (all : 'name list) : 'name t =
  let names = create () in
  List.iter (fun name -> ignore (number names name)) all;
  names

let in_order (names : 'name t) : 'name list =
  Hashtbl.to_seq names |> List.of_seq |> List.sort (fun (_, m) (_, n) -> Int.compare m n) |> List.map fst
