C     A caller of LBFGS and CGFAM that uses their COMMON blocks.
      PROGRAM CALLER
      INTEGER N, M
      PARAMETER (N = 2, M = 3)
      DOUBLE PRECISION X(N), F, G(N), D(N), GOLD(N), W(N*(2*M+1) + 2*M)
      DOUBLE PRECISION GTOL, STPMIN, STPMAX
      INTEGER IPRINT(2), IFLAG, MP, LP, MP2, LP2, ITER, NFUN, CALLS
      LOGICAL FINISH
      EXTERNAL LB2, CGCD
      COMMON /LB3/ MP, LP, GTOL, STPMIN, STPMAX
      COMMON /CGDD/ MP2, LP2
      COMMON /RUNINF/ ITER, NFUN
C
      WRITE (*, '(A, 4I2, F4.1, 1P2E8.0)') 'defaults', MP, LP, MP2, LP2,
     &   GTOL, STPMIN, STPMAX
      OPEN (17, FILE='log')
      WRITE (17, '(A)') 'before'
      MP = 17
      GTOL = 1D-5
      IPRINT(1) = 0
      IPRINT(2) = 1
      X = (/ -1.2D0, 1D0 /)
      IFLAG = 0
   10 CALL FG(X, F, G)
      CALL LBFGS(N, M, X, F, G, .FALSE., D, IPRINT, 1D-7, 1D-16, W,
     &           IFLAG)
      IF (IFLAG .EQ. 1) GO TO 10
      WRITE (17, '(A)') 'after'
      WRITE (*, '(A, I2, F4.1, 2F7.4)') 'lbfgs', IFLAG, GTOL, X
C
      X = -2
      IPRINT(2) = 0
      CALLS = 0
      FINISH = .FALSE.
   20 CALL FG(X, F, G)
      CALLS = CALLS + 1
   30 CALL CGFAM(N, X, F, G, D, GOLD, IPRINT, 1D-5, W, IFLAG, 1, 3,
     &           FINISH)
      IF (IFLAG .EQ. 1) GO TO 20
      FINISH = MAXVAL(ABS(G)) .LE. 1D-7
      IF (IFLAG .EQ. 2) GO TO 30
      WRITE (*, '(A, I2, 2L2, 2F7.4)') 'cgfam', IFLAG, NFUN .EQ. CALLS,
     &   ITER .GT. 5, X
      STOP
      END
C
      SUBROUTINE FG(X, F, G)
      DOUBLE PRECISION X(2), F, G(2)
      F = 100*(X(2) - X(1)**2)**2 + (1 - X(1))**2
      G(2) = 200*(X(2) - X(1)**2)
      G(1) = -2*X(1)*G(2) - 2*(1 - X(1))
      END
