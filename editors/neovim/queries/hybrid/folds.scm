[(body) (enum) (check) (system)] @fold
