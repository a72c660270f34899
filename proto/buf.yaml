version: v2
lint:
  use: [STANDARD, COMMENTS]
breaking:
  use: [FILE]
  # Releases before 1.3.0 had none of these. A test holds them still from there on.
  except: [FILE_SAME_GO_PACKAGE, FILE_SAME_JAVA_MULTIPLE_FILES, FILE_SAME_JAVA_OUTER_CLASSNAME, FILE_SAME_JAVA_PACKAGE]
